#pragma once

#include "join/answer.h"
#include "join/counter.h"
#include "join/search.h"

namespace cqap {

// Counts the solutions for all values of a join's one listed variable at once. It starts from the
// variable that has the fewest candidates, and pushes each value's count along the tree's edges to
// the listed variable, adding up in an array. That reads each row on the way once, where counting
// one group after another takes an intersection for each.
//
// The request is in the search's binding, and `out` is empty. Returns false, with `out` still
// empty, if the join is not a tree, if duplicates count, or if there is no way to push along.
bool count_all_groups(Search& search, Counter& counter, const Input& input, bool ordered,
                      Answer& out);

}  // namespace cqap
