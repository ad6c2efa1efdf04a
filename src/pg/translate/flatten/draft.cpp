#include "pg/translate/flatten/draft.h"

#include <utility>

namespace cqap::pg::query {

void add_drafts(Drafts& drafts, Drafts more) {
  constexpr std::size_t kMaxBranches = 64;
  if (drafts.size() + more.size() > kMaxBranches) {
    refuse("a query with more than " + std::to_string(kMaxBranches) + " branches",
           "Each choice of an arm from every UNION, OR and recursive CTE is one branch.",
           "Bound any recursion by a smaller constant, or split the query over several indexes.");
  }
  for (Draft& draft : more) drafts.push_back(std::move(draft));
}

void Mark::remove_duplicates(Drafts& drafts) const {
  for (Draft& draft : drafts) {
    for (std::size_t i = occurrences_; i < draft.occurrences.size(); ++i) {
      draft.occurrences[i].counts_duplicates = false;
    }
    draft.bag_identity.resize(bag_identity_);
    draft.set_identity.resize(set_identity_);
    draft.set_identity.insert(draft.set_identity.end(), draft.columns.begin(), draft.columns.end());
    draft.may_overlap |= drafts.size() > 1;
  }
}

void Mark::name_arm(Drafts& drafts, int arm) const {
  for (Draft& draft : drafts) {
    draft.bag_identity.insert(draft.bag_identity.begin() + bag_identity_, integer_constant(arm));
    draft.set_identity.insert(draft.set_identity.begin() + set_identity_, integer_constant(arm));
  }
}

}  // namespace cqap::pg::query
