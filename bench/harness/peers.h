#pragma once

#include <string>
#include <vector>

#include "harness/connection.h"
#include "harness/workload.h"

namespace cqap::bench {

// Another way to intersect two sets in PostgreSQL, with a table of its own that is made from the
// workload's. The application would have to keep that table up to date.
struct Peer {
  std::string table;
  std::vector<std::string> queries;  // ways to write the workload's query; the quickest counts
  bool lists_numbers = false;        // in place of members that are text
};

// Each takes a star of two, and makes its table unless it is there.

// A row for each member, with an array of the sets that hold it, under a GIN index.
Peer gin_on_arrays(Connection& connection, const Workload& workload, const Edges& edges);

// A row for each set, with a bitmap of its members, under a B-tree.
bool has_roaring_bitmaps(Connection& connection);
Peer roaring_bitmaps(Connection& connection, const Workload& workload, const Edges& edges);

}  // namespace cqap::bench
