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

// The expressions of an RTE_GROUP entry that has remained. NIL for any other entry. Cannot fail.
List* grouping_expressions(const RangeTblEntry* entry);

// Appends copies of all the entries of `other`, with their privileges, to the query's range table.
void append_range_table(Query* query, const Query* other);

// A copy of what a join's column stands for, marked as nullable wherever `column` is.
Node* in_place_of(const Var* column, Node* expression);

// Takes from a level's Vars the marks of these outer joins, which it no longer has.
void forget_outer_joins(Query* level, const Bitmapset* joins);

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
