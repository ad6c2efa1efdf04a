#include "store/external_sorter.h"

#include <algorithm>

#include "base/interrupts.h"

namespace cqap {
namespace {

// The open run may take one part in this many of the memory, and as much again while it is sorted.
constexpr std::size_t kMemoryShare = 4;
constexpr std::size_t kFirstRows = 16;
// Rows are handed on in batches that stay in the processor's first-level cache.
constexpr std::size_t kRowsPerVisit = 1024;

// What is left of a run.
struct Cursor {
  const Id* row;
  const Id* end;
};

}  // namespace

void ExternalSorter::make_room() {
  const std::size_t row_bytes = std::max<std::size_t>(open_.width(), 1) * sizeof(Id);
  const std::size_t most = (MemoryLimit::headroom() / row_bytes + used_) / kMemoryShare;
  std::size_t wanted = std::max({2 * used_, expected_, kFirstRows});
  if (resources_.files != nullptr && open_.width() > 0) {
    wanted = std::min(wanted, std::max(most, kFirstRows));
  }
  if (wanted > used_ + used_ / 2 && run_ends_.empty()) {
    open_.reserve(wanted);
    open_.resize(wanted);
  } else {
    end_run();
  }
}

void ExternalSorter::sort_open() {
  open_.resize(used_);
  open_.sort(key_width_, resources_.threads);
}

void ExternalSorter::end_run() {
  sort_open();
  runs_.add(open_[0], used_);
  run_ends_.push_back(runs_.size());
  used_ = 0;
}

void ExternalSorter::finish(const VisitRows& visit) {
  if (!run_ends_.empty()) {
    if (used_ > 0) end_run();
    open_ = Rows(open_.width());
    runs_.finish();
    merge(visit);
    runs_ = Spool(0, nullptr);
    return;
  }
  sort_open();
  for (std::size_t row = 0; row < used_; row += kRowsPerVisit) {
    check_interrupts();
    visit(open_[row], std::min(kRowsPerVisit, used_ - row));
  }
  open_ = Rows();
}

void ExternalSorter::merge(const VisitRows& visit) const {
  const std::size_t width = runs_.width();
  // Of two rows that tie, the one in the earlier run has the lower address.
  const auto later = [this](const Cursor& a, const Cursor& b) {
    for (std::size_t c = 0; c < key_width_; ++c) {
      if (a.row[c] != b.row[c]) return a.row[c] > b.row[c];
    }
    return a.row > b.row;
  };
  std::vector<Cursor> heap;
  for (std::size_t run = 0; run < run_ends_.size(); ++run) {
    heap.push_back({runs_[run == 0 ? 0 : run_ends_[run - 1]], runs_[run_ends_[run]]});
  }
  std::ranges::make_heap(heap, later);
  std::vector<Id> batch(kRowsPerVisit * width);
  std::size_t count = 0;
  while (!heap.empty()) {
    std::ranges::pop_heap(heap, later);
    Cursor& least = heap.back();
    // Tables are often stored nearly in order, and then one run leads for a long time.
    do {
      for (std::size_t c = 0; c < width; ++c) batch[count * width + c] = least.row[c];
      least.row += width;
      if (++count < kRowsPerVisit) continue;
      check_interrupts();
      visit(batch.data(), count);
      count = 0;
    } while (least.row != least.end && (heap.size() == 1 || later(heap.front(), least)));
    if (least.row == least.end) {
      heap.pop_back();
    } else {
      std::ranges::push_heap(heap, later);
    }
  }
  if (count > 0) visit(batch.data(), count);
}

}  // namespace cqap
