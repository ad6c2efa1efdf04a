#include "store/rows.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"
#include "base/parallel.h"
#include "store/hash.h"

namespace cqap {
namespace {

// The widest digit of the radix sort. Its 2,048 write positions take 16 kB, and so stay in the
// processor's first-level cache.
constexpr int kDigitBits = 11;
// A pass over this many rows takes a few times as long as starting a thread.
constexpr std::size_t kLeastRowsPerThread = std::size_t{1} << 16;

// One pass of the radix sort, over some of the rows.
struct Digit {
  std::size_t width;
  std::size_t column;
  int shift;
  Id mask;

  std::size_t of(const Id* row) const { return row[column] >> shift & mask; }
};

void count_digits(const Id* row, std::size_t rows, Digit digit, std::size_t* counts) {
  for (std::size_t i = 0; i < rows; ++i, row += digit.width) {
    check_interrupts_at(i);
    ++counts[digit.of(row)];
  }
}

// `next` has, for each digit, the place of its next row in `out`. A kWidth of 0 means any width.
template <std::size_t kWidth>
void distribute(const Id* row, std::size_t rows, Digit digit, std::size_t* next, Id* out) {
  const std::size_t width = kWidth == 0 ? digit.width : kWidth;
  for (std::size_t i = 0; i < rows; ++i, row += width) {
    check_interrupts_at(i);
    Id* const to = out + next[digit.of(row)]++ * width;
    if constexpr (kWidth == 0) {
      for (std::size_t c = 0; c < width; ++c) to[c] = row[c];
    } else {
      std::memcpy(to, row, kWidth * sizeof(Id));
    }
  }
}

}  // namespace

void Rows::sort(std::size_t columns, int threads) {
  CQAP_ASSERT(columns <= width_);
  // Rows often come in order already, or in order of their last columns.
  const auto sorted_from = [&](std::size_t first) {
    for (std::size_t row = 1; row < size_; ++row) {
      check_interrupts_at(row);
      const Id* const a = (*this)[row - 1];
      const Id* const b = (*this)[row];
      if (std::lexicographical_compare(b + first, b + columns, a + first, a + columns))
        return false;
    }
    return true;
  };
  std::size_t unsorted = 0;
  while (unsorted < columns && !sorted_from(unsorted)) ++unsorted;
  Buffer<Id> spare;
  while (unsorted > 0) sort_by(--unsorted, threads, spare);
}

// Each thread takes a slice of the rows, and has its own place for each digit in the result.
void Rows::sort_by(std::size_t column, int threads, Buffer<Id>& spare) {
  Id all_bits = 0;
  for (std::size_t row = 0; row < size_; ++row) {
    check_interrupts_at(row);
    all_bits |= (*this)[row][column];
  }
  const auto bits = static_cast<int>(std::bit_width(all_bits));
  if (bits == 0) return;
  const int widest = std::clamp(static_cast<int>(std::bit_width(size_)), 4, kDigitBits);
  const int passes = (bits + widest - 1) / widest;
  const int digit_bits = (bits + passes - 1) / passes;
  const std::size_t digits = std::size_t{1} << digit_bits;
  const std::size_t slices = std::clamp<std::size_t>(size_ / kLeastRowsPerThread, 1, threads);
  std::vector<std::size_t> next(slices * digits);
  const auto for_slices = [&](const auto& pass) {
    if (slices == 1) return pass(ids_.data(), size_, next.data());
    run_in_parallel(threads, slices, [&](int /*thread*/, std::size_t slice) {
      const std::size_t first = size_ * slice / slices;
      pass((*this)[first], size_ * (slice + 1) / slices - first, &next[slice * digits]);
    });
  };
  spare.resize(ids_.size());
  for (int shift = 0; shift < bits; shift += digit_bits) {
    const Digit digit{width_, column, shift, static_cast<Id>(digits - 1)};
    std::ranges::fill(next, 0);
    for_slices([&](const Id* rows, std::size_t count, std::size_t* counts) {
      count_digits(rows, count, digit, counts);
    });
    std::size_t start = 0;
    for (std::size_t i = 0; i < next.size(); ++i) {
      start += std::exchange(next[i % slices * digits + i / slices], start);
    }
    for_slices([&](const Id* rows, std::size_t count, std::size_t* places) {
      (width_ == 2 ? distribute<2> : distribute<0>)(rows, count, digit, places, spare.data());
    });
    ids_.swap(spare);
  }
}

std::size_t Rows::run_end(std::size_t first, std::size_t columns) const {
  CQAP_ASSERT(first < size_ && columns <= width_);
  std::size_t end = first + 1;
  while (end < size_ && same_ids((*this)[first], (*this)[end], columns)) ++end;
  return end;
}

std::size_t RowSet::locate(const Id* row) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hash_words({row, rows_.width()}) & mask;
  while (slots_[at] != kAbsent && !same_ids(rows_[slots_[at]], row, rows_.width())) {
    at = (at + 1) & mask;
  }
  return at;
}

Word RowSet::find(const Id* row) const { return slots_.empty() ? kAbsent : slots_[locate(row)]; }

Word RowSet::add(const Id* row) {
  if (size() * 2 >= slots_.size()) grow();
  Word& slot = slots_[locate(row)];
  if (slot == kAbsent) {
    rows_.add(row);
    slot = static_cast<Word>(size() - 1);
  }
  return slot;
}

void RowSet::grow() {
  if (size() >= kAbsent / 2) {
    throw Error(ErrorCode::kLimitExceeded, "cqap cannot hold this many distinct rows in memory");
  }
  Buffer<Word> wider(std::max<std::size_t>(16, slots_.size() * 2), kAbsent);
  const std::size_t mask = wider.size() - 1;
  for (std::size_t row = 0; row < size(); ++row) {
    check_interrupts_at(row);
    std::size_t at = hash_words({rows_[row], rows_.width()}) & mask;
    while (wider[at] != kAbsent) at = (at + 1) & mask;
    wider[at] = static_cast<Word>(row);
  }
  slots_ = std::move(wider);
}

}  // namespace cqap
