#include "store/rows.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"
#include "store/hash.h"

namespace cqap {
namespace {

// The widest digit of the radix sort. Its 2,048 write positions take 16 kB, and so stay in the
// processor's first-level cache.
constexpr int kDigitBits = 11;

bool same(const Id* a, const Id* b, std::size_t columns) {
  for (std::size_t c = 0; c < columns; ++c) {
    if (a[c] != b[c]) return false;
  }
  return true;
}

}  // namespace

Rows Rows::project(std::span<const int> columns) const {
  Rows result(columns.size());
  result.resize(size_);
  Id* next = result.ids_.data();
  for (std::size_t row = 0; row < size_; ++row) {
    check_interrupts_at(row);
    for (const int column : columns) *next++ = (*this)[row][column];
  }
  return result;
}

void Rows::sort() {
  // Rows often come in order already, or in order of their last columns.
  const auto sorted_from = [&](std::size_t first) {
    for (std::size_t row = 1; row < size_; ++row) {
      check_interrupts_at(row);
      const Id* const a = (*this)[row - 1];
      const Id* const b = (*this)[row];
      if (std::lexicographical_compare(b + first, b + width_, a + first, a + width_)) return false;
    }
    return true;
  };
  std::size_t unsorted = 0;
  while (unsorted < width_ && !sorted_from(unsorted)) ++unsorted;
  Buffer<Id> spare;
  while (unsorted > 0) sort_by(--unsorted, spare);
}

void Rows::sort_by(std::size_t column, Buffer<Id>& spare) {
  Id all_bits = 0;
  for (std::size_t row = 0; row < size_; ++row) all_bits |= (*this)[row][column];
  const auto bits = static_cast<int>(std::bit_width(all_bits));
  if (bits == 0) return;
  const int widest = std::clamp(static_cast<int>(std::bit_width(size_)), 4, kDigitBits);
  const int passes = (bits + widest - 1) / widest;
  const int digit_bits = (bits + passes - 1) / passes;
  const Id mask = (Id{1} << digit_bits) - 1;
  const std::size_t width = width_;
  spare.resize(ids_.size());
  std::vector<std::size_t> next(std::size_t{mask} + 1);
  for (int shift = 0; shift < bits; shift += digit_bits) {
    std::ranges::fill(next, 0);
    for (std::size_t row = 0; row < size_; ++row) {
      check_interrupts_at(row);
      next[ids_[row * width + column] >> shift & mask] += width;
    }
    std::size_t start = 0;
    for (std::size_t& position : next) start += std::exchange(position, start);
    for (std::size_t row = 0; row < size_; ++row) {
      check_interrupts_at(row);
      const Id* const from = &ids_[row * width];
      std::size_t& to = next[from[column] >> shift & mask];
      for (std::size_t c = 0; c < width; ++c) spare[to + c] = from[c];
      to += width;
    }
    ids_.swap(spare);
  }
}

std::size_t Rows::run_end(std::size_t first, std::size_t columns) const {
  CQAP_ASSERT(first < size_ && columns <= width_);
  std::size_t end = first + 1;
  while (end < size_ && same((*this)[first], (*this)[end], columns)) ++end;
  return end;
}

void Rows::remove_duplicates() {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < size_; ++row) {
    check_interrupts_at(row);
    if (kept > 0 && same((*this)[kept - 1], (*this)[row], width_)) continue;
    for (std::size_t c = 0; c < width_; ++c) (*this)[kept][c] = (*this)[row][c];
    ++kept;
  }
  resize(kept);
}

std::size_t RowSet::locate(const Id* row) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hash_words({row, rows_.width()}) & mask;
  while (slots_[at] != kAbsent && !same(rows_[slots_[at]], row, rows_.width())) {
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
