#include "pg/translate/flatten/partial_join.h"

#include <utility>

#include "pg/translate/flatten/representatives.h"

namespace cqap::pg::query {

PartialJoins only(PartialJoin partial) {
  PartialJoins partials;
  partials.push_back(std::move(partial));
  return partials;
}

void check_branch_count(std::size_t count) {
  // Every branch is planned, and searched by every request.
  constexpr std::size_t kMaxBranches = 64;
  if (count > kMaxBranches) {
    refuse("a query with more than " + std::to_string(kMaxBranches) + " branches",
           "Each choice of an arm from every UNION, OR and recursive CTE is one branch.",
           "Bound any recursion by a smaller constant, or split the query over several indexes.");
  }
}

void add_branches(PartialJoins& partials, PartialJoins more) {
  check_branch_count(partials.size() + more.size());
  for (PartialJoin& partial : more) partials.push_back(std::move(partial));
}

void JoinPrefix::remove_duplicates(PartialJoins& partials) const {
  for (PartialJoin& partial : partials) {
    for (std::size_t i = occurrences_; i < partial.occurrences.size(); ++i) {
      partial.occurrences[i].counts_duplicates = false;
    }
    partial.bag_identity.resize(bag_identity_);
    partial.set_identity.resize(set_identity_);
    partial.set_identity.insert(partial.set_identity.end(), partial.columns.begin(),
                                partial.columns.end());
    partial.may_overlap |= partials.size() > 1;
    add_representatives(partial.representatives, partial.columns, partials.size() > 1);
  }
}

void JoinPrefix::name_arm(PartialJoins& partials, int arm) const {
  for (PartialJoin& partial : partials) {
    partial.bag_identity.insert(partial.bag_identity.begin() + bag_identity_,
                                integer_constant(arm));
    partial.set_identity.insert(partial.set_identity.begin() + set_identity_,
                                integer_constant(arm));
  }
}

}  // namespace cqap::pg::query
