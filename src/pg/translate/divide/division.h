#pragma once

#include <vector>

#include "pg/translate/divide/cores.h"
#include "pg/translate/normalize/normalize.h"
#include "pg/translate/rim/core_scan.h"

namespace cqap::pg::query {

// How a level is used by the queries around it.
struct LevelUse {
  Need need = Need::kBag;
  bool may_be_listed = false;  // see JoinWanted
};

// Divides one normalized level between the index, which joins, and PostgreSQL, which does the rest.
// The level's join becomes a core, and a scan of that core takes its place. So do its GROUP BY,
// DISTINCT and ORDER BY, where the core can do those too.
//
// Returns false if no core is worth having. Then, or if it throws, the level is no longer of use.
bool divide_level(Query* level, const LevelUse& use, Cores& cores, std::vector<CoreScan>& scans);

}  // namespace cqap::pg::query
