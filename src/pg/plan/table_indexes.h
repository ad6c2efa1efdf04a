#pragma once

#include <memory>
#include <vector>

#include "pg/plan/form.h"

// Which indexes a level might use. This is asked of every statement, so it is answered from a cache
// by table, and without translating an index or waiting for a lock.

namespace cqap::pg {

// What an index's definition says at a glance. It only steers the search, so nothing goes wrong if
// a view has been replaced since it was read.
struct IndexOutline {
  Oid definition = InvalidOid;
  std::vector<Oid> relations;  // the tables and views that its query names, each once
};

// The indexes of which a table is a source.
struct TableIndexes {
  std::vector<IndexOutline> indexes;  // oldest first
  std::vector<TableColumn> filtered;  // the table's columns that one compares with a constant
  bool has_one_table_index = false;   // otherwise they can serve only a join
};

// For each of a level's tables that has an index that might serve it. A pointer stays the same for
// as long as its table has the same indexes.
using Candidates = std::vector<std::shared_ptr<const TableIndexes>>;
Candidates candidates_for(Query* query);

// Null if there are none. The table must be locked.
std::shared_ptr<const TableIndexes> indexes_on(Oid table);

std::vector<TableColumn> filtered_columns(const Candidates& candidates);
// Each index once, oldest first.
std::vector<const IndexOutline*> outlines_of(const Candidates& candidates);

}  // namespace cqap::pg
