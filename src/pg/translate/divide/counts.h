#pragma once

#include <vector>

#include "pg/translate/divide/division.h"

// Counting duplicates as SQL does, without listing the join where that can be helped.

namespace cqap::pg::query {

// Whether the query needs the core to count. If so, tells the arms what counts apart, and decides
// on `counts_by_identity`. May turn a count of a column into count(*), and drop that column.
bool prepare_counts(Division& division, std::vector<Arm>& arms);

// count(*), with no FILTER.
bool counts_all_rows(Node* expression);

// A copy of the clause in which each row counts `weight` times.
Node* with_weighted_counts(Node* clause, Node* weight);

}  // namespace cqap::pg::query
