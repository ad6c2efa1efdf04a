#pragma once

#include <optional>
#include <vector>

#include "pg/translate/rim/core_scan.h"

namespace cqap::pg::query {

// A statement as cores, which the index answers, and a rim, which PostgreSQL runs.
struct Split {
  std::vector<CoreQuery>
      cores;  // each after those that it reads; none if no join is worth indexing
  std::vector<CoreScan> scans;
  Query* rim = nullptr;  // gives the statement's rows, duplicates and order included
};

// Takes over a statement whose views have been expanded, and looks for a core in each of its levels
// from the outside in. If it finds none because of a table that cannot be a source, or because of a
// limit on size, it throws kUnsupported or kLimitExceeded.
Split split_statement(Query* statement);

}  // namespace cqap::pg::query
