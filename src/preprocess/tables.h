#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "store/manifest.h"
#include "store/rows.h"
#include "store/spool.h"

namespace cqap {

// The tables of a build, as distinct rows of ids. Everything that a build learns or writes about
// its input comes from reading their groupings in order.
class Tables {
 public:
  // Is given a key, and the `size` rows of its group, each without the key.
  using VisitGroup = std::function<void(const Id* key, std::span<const Id> rows, std::size_t size)>;

  // Each table's rows are distinct and sorted. `universes` has, for each of its columns, a number
  // greater than any id there.
  Tables(std::vector<Spool> tables, std::vector<std::vector<Word>> universes,
         const Resources& resources)
      : tables_(std::move(tables)), universes_(std::move(universes)), resources_(resources) {}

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
  // Without `with_rows`, it gives just a group's last row, and so needs no memory for the others.
  void for_each_group(const Grouping& grouping, bool with_rows, const VisitGroup& visit) const;

 private:
  std::vector<Spool> tables_;
  std::vector<std::vector<Word>> universes_;
  Resources resources_;
};

}  // namespace cqap
