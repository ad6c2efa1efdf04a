#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// The tables of a build, as distinct rows of ids. Everything that a build learns or writes about
// its input comes from reading their groupings in order.
class Tables {
 public:
  // Is given a key, and the `size` rows of its group, each without the key.
  using VisitGroup = std::function<void(const Id* key, std::span<const Id> rows, std::size_t size)>;

  // Each table's rows are distinct and sorted. `universes` has, for each of its columns, a number
  // greater than any id there.
  Tables(std::vector<Rows> tables, std::vector<std::vector<Word>> universes)
      : tables_(std::move(tables)), universes_(std::move(universes)) {}

  std::uint64_t size(int table) const { return tables_[table].size(); }
  std::uint64_t total_size() const;
  int arity(int table) const { return static_cast<int>(universes_[table].size()); }
  Word universe(int table, Var column) const { return universes_[table][number(column)]; }
  // A column of the row at this position in the table's order.
  Id value(int table, std::uint64_t row, Var column) const {
    return tables_[table][row][number(column)];
  }

  // By id, the number of rows that have it in the column.
  Buffer<Word> histogram(int table, Var column) const;
  // Visits the groups by rising key. The rows of a group are distinct and sorted.
  void for_each_group(const Grouping& grouping, const VisitGroup& visit) const;

 private:
  const Rows& projection(const Grouping& grouping, Rows& storage) const;

  std::vector<Rows> tables_;
  std::vector<std::vector<Word>> universes_;
};

}  // namespace cqap
