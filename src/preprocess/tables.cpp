#include "preprocess/tables.h"

#include <algorithm>

#include "base/assert.h"
#include "base/interrupts.h"
#include "store/external_sorter.h"

namespace cqap {
namespace {

// Cuts sorted rows into the groups that agree in their first columns, and drops repeated rows.
class GroupCutter {
 public:
  GroupCutter(std::size_t key_width, std::size_t width, bool with_rows,
              const Tables::VisitGroup& visit)
      : key_width_(key_width), width_(width), with_rows_(with_rows), visit_(visit) {}

  // Each row starts `stride` ids after the one before.
  void add(const Id* row, std::size_t count, std::size_t stride) {
    const std::size_t rest = width_ - key_width_;
    for (std::size_t i = 0; i < count; ++i, row += stride) {
      check_interrupts_at(i);
      if (size_ == 0 || !same_ids(row, key_.data(), key_width_)) {
        end_group();
        std::copy_n(row, key_width_, key_.begin());
      } else if (same_ids(row + key_width_, group_.data() + group_.size() - rest, rest)) {
        continue;
      }
      if (!with_rows_) group_.clear();
      for (std::size_t c = key_width_; c < width_; ++c) group_.push_back(row[c]);
      ++size_;
    }
  }

  void end_group() {
    if (size_ > 0) visit_(key_.data(), group_, size_);
    group_.clear();
    size_ = 0;
  }

 private:
  std::size_t key_width_;
  std::size_t width_;
  bool with_rows_;
  const Tables::VisitGroup& visit_;
  Binding key_{};
  Buffer<Id> group_;
  std::size_t size_ = 0;
};

}  // namespace

std::uint64_t Tables::total_size() const {
  std::uint64_t rows = 0;
  for (const Spool& table : tables_) rows += table.size();
  return rows;
}

Buffer<Word> Tables::histogram(int table, Var column) const {
  const Spool& rows = tables_[table];
  Buffer<Word> counts(universe(table, column));
  for (std::size_t row = 0; row < rows.size(); ++row) {
    check_interrupts_at(row);
    CQAP_ASSERT(rows[row][number(column)] < counts.size());
    ++counts[rows[row][number(column)]];
  }
  return counts;
}

void Tables::for_each_group(const Grouping& grouping, bool with_rows,
                            const VisitGroup& visit) const {
  const Spool& table = tables_[grouping.table];
  std::vector<int> columns;
  for (const Var column : grouping.key) columns.push_back(number(column));
  for (const Var column : grouping.of - grouping.key) columns.push_back(number(column));
  const std::size_t width = columns.size();
  GroupCutter groups(grouping.key.size(), width, with_rows, visit);
  if (std::ranges::is_sorted(columns) && grouping.of == ColumnSet::first_n(grouping.of.size())) {
    groups.add(table[0], table.size(), table.width());
  } else if (width == 1) {
    const Buffer<Word> counts = histogram(grouping.table, grouping.of.front());
    for (Id id = 0; id < counts.size(); ++id) {
      check_interrupts_at(id);
      if (counts[id] > 0) groups.add(&id, 1, 1);
    }
  } else {
    ExternalSorter sorter(width, width, resources_, table.size());
    for (std::size_t row = 0; row < table.size(); ++row) {
      check_interrupts_at(row);
      Id* next = sorter.add();
      for (const int column : columns) *next++ = table[row][column];
    }
    sorter.finish([&](const Id* rows, std::size_t count) { groups.add(rows, count, width); });
  }
  groups.end_group();
}

}  // namespace cqap
