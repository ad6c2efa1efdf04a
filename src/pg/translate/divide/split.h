#pragma once

#include <optional>
#include <vector>

#include "pg/translate/normalize/normalize.h"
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

// The cores of an index that was built for another statement. See match/.
class ExistingCores {
 public:
  virtual ~ExistingCores() = default;

  // The level has been divided, and the last scan is of one of `cores`. Makes that a scan of an
  // existing core, and returns whether it could.
  virtual bool adopt(Query* level, const std::vector<CoreQuery>& cores,
                     std::vector<CoreScan>& scans) = 0;
  // As divide_level, with an existing core that is only a part of the level's join.
  virtual bool embed(Query* level, Need need, std::vector<CoreScan>& scans) = 0;
};

// Splits a statement so that it scans only those. The result has no cores, and perhaps no scans.
Split split_around(Query* statement, ExistingCores& existing);

}  // namespace cqap::pg::query
