#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pg/plan/table_indexes.h"
#include "pg/request/requester.h"

// Finding the index that serves a form.

namespace cqap::pg {

// How an index gives the rows of a form. It holds for as long as `catalog` is the index's, and the
// form's own tables are unchanged.
struct Match {
  std::shared_ptr<OpenIndex> index;
  std::shared_ptr<IndexCatalog> catalog;
  std::vector<int> parameter_of;  // for each of the index's parameters, the form's
  // The index was built for this very statement, so there is no need to compare costs.
  bool is_evident = false;
  double rows = 0;
  Cost startup_cost = 0;
  Cost total_cost = 0;
  // Those of the index's query that the form does not read. A statement must not wait for them.
  std::vector<Oid> other_relations;
};

struct Refusal {
  Oid definition = InvalidOid;
  std::string reason;
};

struct MatchResult {
  std::shared_ptr<const Match> match;  // null if no index serves
  std::vector<Refusal> refusals;       // one for each other candidate
  bool may_be_kept = true;             // false if a lock was in the way
};

MatchResult find_match(Query* form, const std::vector<Oid>& parameter_types,
                       const Candidates& candidates);

// Takes AccessShareLock on each, or returns false if that would mean waiting.
bool try_lock_relations(const std::vector<Oid>& relations);

}  // namespace cqap::pg
