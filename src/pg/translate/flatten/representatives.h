#pragma once

#include "pg/translate/tree.h"

// Of values that are equal but differ, such as 1.0 and 1.00 or two spellings in citext, DISTINCT
// and UNION keep one as the representative of all. A flattened join still sees each of them. That
// gives the same answer only while the rest of the query does nothing that tells them apart.

namespace cqap::pg::query {

// Adds to `representatives` those `columns` whose equal values can differ. `is_union` says that
// they are also compared with the columns of other branches.
void add_representatives(Expressions& representatives, const Expressions& columns, bool is_union);

// Refuses an expression that does more with a representative than to pass it on whole, test it for
// NULL, or compare it under the equality by which it was chosen.
void check_use_of(const Expressions& representatives, Node* expression);

}  // namespace cqap::pg::query
