#pragma once

#include "pg/translate/normalize/from_list.h"

// What the constraints of its tables say about the rows of one query level.

namespace cqap::pg::query {

// Whether no row of a scan of the table has a NULL in the column. The table must be locked.
bool is_never_null(Oid table, bool with_children, AttrNumber column);
// The same for an expression of a level, as far as it is evident.
bool is_never_null(const Query* level, Node* expression);

// Whether the condition is a comparison that cannot be true if the column is NULL.
bool is_strict_in(Node* condition, const Var& column);

// The columns of each unique key of one of the level's entries, shortest first: those of a table,
// or those by which a subquery removes its duplicates or groups its rows.
std::vector<Expressions> keys_of_entry(const Query* level, int index);

// Whether the join finds at most one partner for each row, so that it keeps the number of rows.
bool has_one_partner(const Query* level, const LeftJoin& join);

}  // namespace cqap::pg::query
