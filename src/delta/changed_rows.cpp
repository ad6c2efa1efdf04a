#include "delta/changed_rows.h"

#include <bit>
#include <utility>

namespace cqap {
namespace {

// With a bucket for each row, at most one absent key in this many passes the filter.
constexpr std::size_t kFilterBitsPerBucket = 16;
// Enough that a few changes let almost no other key through, in a table of 1.5 kB.
constexpr std::size_t kFewestBuckets = 256;

}  // namespace

void RowChains::extend() {
  if (next_.size() == rows_.size() && !heads_.empty()) return;
  if (rows_.size() >= heads_.size()) {
    const std::size_t buckets = std::max(kFewestBuckets, std::bit_ceil(rows_.size() + 1));
    Buffer<Word> heads(buckets, kEnd);
    Buffer<Word> filter(buckets * kFilterBitsPerBucket / kWordBits);
    next_.reserve(buckets);
    next_.clear();
    heads_ = std::move(heads);
    filter_ = std::move(filter);
  }
  Binding key{};
  for (auto row = static_cast<Word>(next_.size()); row < rows_.size(); ++row) {
    Id* part = key.data();
    for (const Var column : key_) *part++ = rows_[row][number(column)];
    const Word hash = code(key.data());
    next_.push_back(std::exchange(heads_[hash & (heads_.size() - 1)], row));
    const std::size_t bit = hash & (filter_.size() * kWordBits - 1);
    filter_[bit / kWordBits] |= 1U << bit % kWordBits;
  }
}

Word ChangedRows::add(const Id* row, std::int64_t built) {
  if (copies_.size() == copies_.capacity()) copies_.reserve(2 * copies_.size() + 1);
  const Word position = rows_.add(row);
  if (position == copies_.size()) tally(copies_.emplace_back(Copies{built, built}), 1);
  for (auto& [key, chains] : chains_) chains.extend();
  return position;
}

void ChangedRows::change(Word position, std::int64_t by) {
  Copies& copies = copies_[position];
  tally(copies, -1);
  copies.now += by;
  tally(copies, 1);
}

void ChangedRows::tally(const Copies& copies, int sign) {
  differing_ += copies.differ() ? sign : 0;
  for (const Version version : kVersions) {
    const std::int64_t times = copies.in(version);
    counts_[static_cast<int>(version)] += times > 0 ? sign : 0;
    repeated_[static_cast<int>(version)] += times > 1 ? sign : 0;
  }
}

void ChangedRows::clear() {
  chains_.clear();
  rows_ = RowSet(rows().width());
  copies_ = Buffer<Copies>();
  counts_ = repeated_ = {};
  differing_ = 0;
}

const RowChains& ChangedRows::by(ColumnSet key) {
  if (const auto known = chains_.find(key); known != chains_.end()) return known->second;
  RowChains chains(rows(), key);
  chains.extend();
  return chains_.emplace(key, std::move(chains)).first->second;
}

}  // namespace cqap
