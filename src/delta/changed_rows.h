#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>

#include "query/shape.h"
#include "store/hash.h"
#include "store/rows.h"

namespace cqap {

// The versions of a table that a search can read.
enum class Version : std::uint8_t {
  kBuilt,    // as the generation has it
  kCurrent,  // with the pending changes
  kNew,      // the rows that only kCurrent has, once each
  kLost,     // the rows that only kBuilt has, once each
  kMore,     // the copies of rows that kCurrent has beyond kBuilt's
  kFewer,    // the copies of rows that kBuilt has beyond kCurrent's
};
inline constexpr std::array kVersions{Version::kBuilt, Version::kCurrent, Version::kNew,
                                      Version::kLost,  Version::kMore,    Version::kFewer};

// Whether a version has only rows that have changed.
constexpr bool is_delta(Version version) { return version > Version::kCurrent; }

// How often a table had a row when it was built, and how often it has it now.
struct Copies {
  std::int64_t built = 0;
  std::int64_t now = 0;  // negative while a row's deletion has been applied and its insertion not

  bool differ() const { return now != built; }
  std::int64_t in(Version version) const {
    const std::int64_t current = std::max<std::int64_t>(now, 0);
    switch (version) {
      case Version::kBuilt:
        return built;
      case Version::kCurrent:
        return current;
      case Version::kNew:
        return built == 0 && current > 0 ? 1 : 0;
      case Version::kLost:
        return built > 0 && current == 0 ? 1 : 0;
      case Version::kMore:
        return std::max<std::int64_t>(current - built, 0);
      case Version::kFewer:
        return std::max<std::int64_t>(built - current, 0);
    }
    return 0;
  }
};

// Finds the rows of a growing list by the values of some of their columns. It is a chained hash
// table that stores no keys, so that indexing a row takes only a few stores.
class RowChains {
 public:
  // The rows must outlive it.
  RowChains(const Rows& rows, ColumnSet key) : rows_(rows), key_(key), width_(key.size()) {}

  // Takes in the rows that the list has gained.
  void extend();

  // False if no row has the key. That is the usual case, and reads one bit.
  bool may_have(const Id* key) const {
    const std::size_t bit = code(key) & (filter_.size() * kWordBits - 1);
    return (filter_[bit / kWordBits] >> bit % kWordBits & 1U) != 0;
  }

  // Calls `visit` with the position of each row that has the key.
  template <typename Visit>
  void for_each(const Id* key, Visit&& visit) const {
    for (Word row = heads_[code(key) & (heads_.size() - 1)]; row != kEnd; row = next_[row]) {
      if (has_key(rows_[row], key)) visit(row);
    }
  }

 private:
  static constexpr Word kEnd = ~Word{0};

  // Ids are dense, so a single one is its own hash.
  Word code(const Id* key) const { return width_ == 1 ? key[0] : hash_words({key, width_}); }
  bool has_key(const Id* row, const Id* key) const {
    for (const Var column : key_) {
      if (row[number(column)] != *key++) return false;
    }
    return true;
  }

  const Rows& rows_;
  ColumnSet key_;
  std::size_t width_;
  Buffer<Word> heads_;   // by bucket; a power of two in size
  Buffer<Word> next_;    // by row
  Buffer<Word> filter_;  // a bit for each code; a power of two in size
};

// The rows of one table that pending changes have touched, each with its copies.
class ChangedRows {
 public:
  explicit ChangedRows(int arity) : rows_(arity) {}
  ChangedRows(const ChangedRows&) = delete;
  ChangedRows& operator=(const ChangedRows&) = delete;

  const Rows& rows() const { return rows_.rows(); }
  // A row's position, or RowSet::kAbsent.
  Word find(const Id* row) const { return rows_.find(row); }
  const Copies& copies(Word position) const { return copies_[position]; }

  // Returns the row's position. A row that is new to it starts unchanged, with `built` copies.
  // After an exception it is fit for use, with or without the row.
  Word add(const Id* row, std::int64_t built);
  void change(Word position, std::int64_t by);
  void clear();

  // How many of these rows differ from the build's in their copies.
  std::int64_t differing() const { return differing_; }
  // How many of these rows a version has, and how many of them it has twice or more.
  std::int64_t count(Version version) const { return counts_[static_cast<int>(version)]; }
  std::int64_t repeated(Version version) const { return repeated_[static_cast<int>(version)]; }

  // Made on first use, and kept up to date until `clear`.
  const RowChains& by(ColumnSet key);

 private:
  void tally(const Copies& copies, int sign);

  RowSet rows_;
  Buffer<Copies> copies_;
  std::map<ColumnSet, RowChains> chains_;
  std::array<std::int64_t, kVersions.size()> counts_{};
  std::array<std::int64_t, kVersions.size()> repeated_{};
  std::int64_t differing_ = 0;
};

}  // namespace cqap
