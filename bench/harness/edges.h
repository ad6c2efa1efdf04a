#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "harness/connection.h"

namespace cqap::bench {

// Every table has the columns src and dst, both integer or both text. Where it holds sets, src is
// the set and dst the member.
enum class Column : std::uint8_t { kSrc, kDst };

constexpr Column other(Column column) {
  return column == Column::kSrc ? Column::kDst : Column::kSrc;
}

constexpr const char* name_of(Column column) { return column == Column::kSrc ? "src" : "dst"; }

// A value of either column. Ids rise as the values do.
using Id = std::uint32_t;

// A table's rows in memory, as sorted lists in both directions.
class Edges {
 public:
  // Throws if the table is empty, or has a negative number or a row twice.
  Edges(Connection& connection, const std::string& table);

  std::size_t rows() const { return lists_[0].values.size(); }
  Id id_limit() const { return static_cast<Id>(lists_[0].starts.size() - 1); }
  const char* sql_type() const { return names_.empty() ? "integer" : "text"; }
  std::string text(Id id) const { return names_.empty() ? std::to_string(id) : names_[id]; }

  // The other column of the rows that have `key` in `column`, rising.
  std::span<const Id> list(Column column, Id key) const {
    const Lists& lists = lists_[static_cast<int>(column)];
    return {lists.values.data() + lists.starts[key], lists.starts[key + 1] - lists.starts[key]};
  }

  // The whole of a column, in an order of its own.
  std::span<const Id> values(Column column) const {
    return lists_[static_cast<int>(other(column))].values;
  }

 private:
  struct Lists {
    std::vector<std::uint32_t> starts;
    std::vector<Id> values;
  };
  using Row = std::array<Id, 2>;

  std::vector<Row> read_texts(Connection& connection, const std::string& table);
  static Lists group(const std::vector<Row>& rows, int column, Id id_limit);

  std::array<Lists, 2> lists_;
  std::vector<std::string> names_;  // none in a table of integers, which are their own ids
};

}  // namespace cqap::bench
