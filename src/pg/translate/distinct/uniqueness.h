#pragma once

#include "pg/translate/tree.h"

namespace cqap::pg::query {

// Whether the query's DISTINCT provably removes nothing, by its tables' keys, its equalities and
// its subqueries' own clauses. It does not look into views. The tables must be locked.
bool distinct_is_needless(const Query* query);

}  // namespace cqap::pg::query
