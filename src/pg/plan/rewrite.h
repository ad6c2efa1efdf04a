#pragma once

#include <cstdint>
#include <vector>

#include "pg/plan/match.h"

// Replacing the levels of a statement that indexes serve.

namespace cqap::pg {

struct Rewrite {
  Query* query = nullptr;  // null if no level is served
  // The statement as it was. It is null if the rewrite evidently wins, and otherwise the cheaper of
  // the two is wanted.
  Query* plain = nullptr;
  std::uint64_t key = 0;            // the same for statements that differ only in their constants
  bool is_parallel_unsafe = false;  // a level that is now hidden from the planner is
};

// What became of each index that was tried, for cqap_matches.
struct RewriteTrace {
  std::vector<Oid> serving;
  std::vector<Oid> unavailable;   // they would serve, but cannot answer under this snapshot
  std::vector<Refusal> refusals;  // outer levels first
};

// Tries the levels of a statement that has been through the rewriter, from the outside in. It may
// change the statement, as the planner does.
Rewrite rewrite_statement(Query* statement, RewriteTrace* trace = nullptr);

}  // namespace cqap::pg
