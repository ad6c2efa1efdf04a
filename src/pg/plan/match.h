#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pg/plan/table_indexes.h"
#include "pg/request/open_index.h"
#include "pg/translate/match/matching.h"
#include "pg/translate/rim/rim.h"

// Finding the index that serves a form.

namespace cqap::pg {

// How an index gives the rows of a form. It may be kept for as long as `catalog` is the index's,
// and the form's own tables are unchanged.
class Match {
 public:
  Match(std::shared_ptr<OpenIndex> serving, std::shared_ptr<IndexCatalog> its_catalog,
        const query::Matching& matching, const std::vector<Oid>& parameter_types, bool evident);

  query::Rim& rim() { return *rim_; }
  // None until the index can be opened under the active snapshot.
  const std::optional<query::Rim::Estimate>& estimate();
  // Whether the index still has the cores that were matched, though it may have read the catalogs
  // again since.
  bool fits(const Route& route) const;

  const std::shared_ptr<OpenIndex> index;
  const std::shared_ptr<IndexCatalog> catalog;
  // The index does as much as one that was built for the form, so costs need not be compared.
  const bool is_evident;

 private:
  OwnedContext context_;
  std::optional<query::Rim> rim_;
  std::optional<query::Rim::Estimate> estimate_;
};

struct Refusal {
  Oid definition = InvalidOid;
  std::string reason;
};

struct MatchResult {
  std::shared_ptr<Match> match;   // null if no index serves
  std::vector<Refusal> refusals;  // one for each other candidate
  bool may_be_kept = true;        // false if a lock was in the way
};

MatchResult find_match(const Query* form, const std::vector<Oid>& parameter_types,
                       const Candidates& candidates);

// Takes AccessShareLock on each, or returns false if that would mean waiting.
bool try_lock_relations(const std::vector<Oid>& relations);

}  // namespace cqap::pg
