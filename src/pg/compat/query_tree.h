#pragma once

#include "pg/postgres.h"

extern "C" {
#include <nodes/parsenodes.h>
}

// Analysed queries, in one form on every server.

namespace cqap::pg::compat {

// Brings a query and all its subqueries, in place, to the form that 15's parser gives. Its
// relations must be locked. PostgreSQL can still rewrite, plan and run the result.
//
// - The select list and HAVING hold the grouping expressions themselves, where 18 refers to them
//   through a range table entry of kind RTE_GROUP. That entry is gone.
// - A virtual generated column (18) is replaced by its expression.
//
// Neither is done where the value may be replaced by NULL, that is with grouping sets or above an
// outer join. Only the planner can express that.
void normalize_query(Query* query);

// The stored columns of a table on which `query` depends through one of its entries, offset as in
// selectedCols. A virtual column counts as the columns that it is computed from.
Bitmapset* stored_columns_read(const Query* query, RangeTblEntry* entry);

// Whether an outer join or a grouping set may replace the column's value by NULL on its way to this
// Var. From 16 such a Var differs from others of the same column; in 15 this is always false, and
// only the join tree tells. Cannot fail.
bool is_marked_nullable(const Var* var);

// A walker or a mutator, as expression_tree_walker and its relatives take it. 15 declares their
// callbacks without parameters. Cannot fail.
template <typename Result, typename Context>
auto tree_callback(Result (*function)(Node*, Context*)) {
#if PG_VERSION_NUM >= 160000
  using Callback = Result (*)(Node*, void*);
#else
  using Callback = Result (*)();
#endif
  return reinterpret_cast<Callback>(reinterpret_cast<void (*)()>(function));
}

}  // namespace cqap::pg::compat
