#pragma once

#include <vector>

#include "pg/compat/permissions.h"

extern "C" {
#include <nodes/parsenodes.h>
}

// The query levels of a statement. A level is the unit of rewriting: the statement, a sub-select
// or the query of a CTE, with all that is nested in it.

namespace cqap::pg {

struct Level {
  Query* query = nullptr;
  SubLink* exists = nullptr;        // set if the statement asks only whether there is a row
  bool is_recursive_union = false;  // the query of a recursive CTE, which must stay a UNION
};

// The levels that stand directly in `query`: in FROM, in WITH, in expressions and in policies.
std::vector<Level> levels_in(Query* query);

// The OIDs of the tables that a level scans, one for each mention.
List* tables_in(Query* query);

// Copies of the entries of a level's tables and views, with the privileges that they need, and
// without what only a scan of them would.
compat::RangeTable relations_in(Query* query);

// Whether WHERE CURRENT OF might be able to find a table's row in a cursor on this query.
bool may_be_updatable(const Query* query);

// The longest start of the query's ORDER BY that sorts by its outputs, as SortGroupClauses whose
// tleSortGroupRef is the number of the output.
List* order_of_outputs(const Query* query);

}  // namespace cqap::pg
