#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/cores.h"
#include "pg/translate/normalize/recursion.h"
#include "pg/translate/rim/core_scan.h"

// Recursion as a search with a visited set. That serves a statement that asks only which values one
// column takes, where the step joins on that column alone. Other columns may count the rounds.

namespace cqap::pg::query {

// A recursive core that gives the column's values. Its seed must read a table.
std::optional<CoreQuery> closure_of(const RecursionColumn& read, Cores& cores);

// Replaces an isolated recursion, in place, by a scan of such a core. Its other columns become
// NULL, and each value comes once if the recursion is a UNION. Returns whether that could be done.
bool list_closure(Query* level, int column, Cores& cores, std::vector<CoreScan>& scans);

}  // namespace cqap::pg::query
