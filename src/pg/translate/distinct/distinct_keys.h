#pragma once

#include "pg/translate/tree.h"

// What a DISTINCT compares. An output is compared by its type's equality. One that has none, such
// as json, is told apart by the columns that it is computed from; such a column that has none
// either, by its table's key; and where there is no key, by its image. The image of x is compared
// as ROW(x) under the operator *=.

namespace cqap::pg::query {

bool has_equality(const Node* expression);

// Whether the values of the expression's columns in one row decide its value.
bool follows_from_columns(Node* expression);

// A key for a DISTINCT or an ORDER BY of the query. The second adds junk to its target list.
SortGroupClause* by_equality(Query* query, TargetEntry* target);
SortGroupClause* by_image(Query* query, Node* expression);

// Gives a SELECT a DISTINCT over its ORDER BY expressions and its outputs, which may add junk to
// its target list. To reach a table's key it adds outputs to subqueries and CTEs, and makes a view
// that hides the key a subquery.
void add_distinct(Query* query);

// Restores the rule that junk comes last in a target list.
void move_junk_to_end(Query* query);

}  // namespace cqap::pg::query
