#pragma once

#include <utility>
#include <vector>

#include "pg/translate/match/embedding.h"
#include "pg/translate/rim/core_scan.h"

// Putting a scan of an index's core in the place of some of a level's tables.

namespace cqap::pg::query {

// A core of an index, and the same as a plain join.
struct HeldJoin {
  const std::vector<CoreQuery>* cores;
  int core;
  Arm join;
};

// Rewrites the level in place, and appends the scan. A table whose columns the core does not give
// stays, joined by its key. Returns false if there is no such key, or if the core cannot count the
// duplicates that matter. The level is then of no more use.
bool substitute(Query* level, const HeldJoin& held, const Embedding& embedding,
                bool duplicates_matter, std::vector<CoreScan>& scans);

// Makes the last of `scans`, which stands somewhere in the level, ask the index with these
// operands: each of the index's own, and the statement's that takes its place.
void give_operands(Query* level, const std::vector<std::pair<Operand, Operand>>& operands,
                   std::vector<CoreScan>& scans);

}  // namespace cqap::pg::query
