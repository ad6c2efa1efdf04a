#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pg/plan/levels.h"

// The parameterised form of a level, which is the same for every request that an application makes
// with one statement, whether it sends literals or parameters.

namespace cqap::pg {

struct TableColumn {
  Oid table = InvalidOid;
  AttrNumber column = 0;
  bool operator==(const TableColumn&) const = default;
};

struct Form {
  // A statement that stands alone. Its parameters take the place of the level's own parameters,
  // its references to outer levels, and the constants that vary from one request to the next. A
  // level under EXISTS becomes SELECT EXISTS (...). The tree shares nodes with the level.
  Query* query = nullptr;
  List* arguments = NIL;  // what $1, $2 and so on stand for, as expressions of the level
  // Forms that are equal have the same hashes. The first ignores the values of constants.
  std::uint32_t shape_hash = 0;
  std::uint32_t hash = 0;
  const char* obstacle = nullptr;  // why the level must be left alone, if it must
};

// A constant is taken to vary if it is compared with a table's column, is an array that a function
// takes, or is an OFFSET. Those that are compared with a `filtered` column stay, because an index
// with a filter on that column can serve only some of their values.
Form form_of(const Level& level, std::span<const TableColumn> filtered);

// The table columns that a query compares with constants.
std::vector<TableColumn> columns_compared_with_constants(Query* query);

}  // namespace cqap::pg
