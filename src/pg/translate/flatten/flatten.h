#pragma once

#include <vector>

#include "pg/translate/flatten/conjunction.h"

namespace cqap::pg::query {

// Refuses a relation that cannot be a source.
void check_table(const RangeTblEntry* entry);

// The FROM and WHERE of an expanded query as a union of conjunctions, each with `columns` resolved.
// Subqueries, EXISTS and IN become joins; unions and recursion become further conjunctions.
// Throws kUnsupported if the query is no such union, and kLimitExceeded if it grows too large.
std::vector<Conjunction> flatten(const Query* query, const Expressions& columns);

}  // namespace cqap::pg::query
