#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/arm.h"
#include "pg/translate/normalize/from_list.h"

// The two sides of an embedding, each as a plain join: tables, filters and equalities.

namespace cqap::pg::query {

// A core of an index as one arm, with the cores that look up its operands joined back in. The
// occurrences that this adds do not count duplicates. None if the core does more than to join.
std::optional<Arm> as_plain_join(const std::vector<CoreQuery>& cores, int core);

// Rewrites, in place, each IN or EXISTS in a normalized level's WHERE as a join, where no reader
// could tell.
void join_subqueries(Query* level, bool duplicates_matter);

// The two sides of an equality that a core could test, whatever they read.
std::optional<Equality> sides_of_equality(Node* condition);

// Whether at most one row of each of a level's `items` passes the conditions, once the `fixed`
// expressions have their values. Other entries count as fixed.
bool gives_one_row(const Query* level, const Expressions& items, const Expressions& conditions,
                   const std::vector<Term>& fixed);

}  // namespace cqap::pg::query
