#pragma once

#include <string>
#include <vector>

#include "pg/translate/divide/split.h"

// Splitting a statement around the cores that an index already has. See README.md.

namespace cqap::pg::query {

struct Matching {
  Query* rim = nullptr;         // gives the statement's rows, duplicates and order included
  std::vector<CoreScan> scans;  // of the index's cores; none if it serves no part of the statement
  // The index has each core that it would have if it had been built for the statement.
  bool is_complete = false;
  int tables = 0;      // how many the scans' cores join
  std::string reason;  // why there are no scans
};

// Takes over a statement whose views have been expanded. `held` are the index's cores.
Matching match_statement(Query* statement, const std::vector<CoreQuery>& held);

}  // namespace cqap::pg::query
