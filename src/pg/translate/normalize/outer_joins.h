#pragma once

#include "pg/translate/tree.h"

namespace cqap::pg::query {

// Rewrites, in place, those of a level's left joins that mean something that a core can do:
//
// - an inner join, where a condition rejects the NULLs of the nullable side;
// - NOT EXISTS, where a condition keeps only the rows that found no partner;
// - EXISTS, where the nullable side serves only the arms of one OR and duplicates do not matter.
//
// The level has been through pull_up_subqueries.
void simplify_outer_joins(Query* level, bool duplicates_matter);

}  // namespace cqap::pg::query
