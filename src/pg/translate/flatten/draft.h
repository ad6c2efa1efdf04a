#pragma once

#include <vector>

#include "pg/translate/flatten/conjunction.h"
#include "pg/translate/flatten/scope.h"

// The steps of `flatten`. Each takes a conjunction in the making and returns those that it becomes:
// several at a union, and none at a condition that is never true.

namespace cqap::pg::query {

struct Draft : Conjunction {
  Scope scope;
};
using Drafts = std::vector<Draft>;

// Appends, within the limit on the number of branches.
void add_drafts(Drafts& drafts, Drafts more);

// How much of a draft there was before some part of the query was joined to it.
class Mark {
 public:
  explicit Mark(const Draft& draft)
      : occurrences_(draft.occurrences.size()),
        bag_identity_(draft.bag_identity.size()),
        set_identity_(draft.set_identity.size()) {}

  // Since the mark, rows are told apart by the drafts' `columns` alone.
  void remove_duplicates(Drafts& drafts) const;
  // Since the mark, the drafts have followed this arm of a UNION ALL.
  void name_arm(Drafts& drafts, int arm) const;

 private:
  std::size_t occurrences_;
  std::size_t bag_identity_;
  std::size_t set_identity_;
};

// These leave the outputs of what they join in the drafts' `columns`.
Drafts join_subquery(const Draft& draft, const Query* subquery);
Drafts join_union(const Draft& draft, const Query* query);
Drafts join_values(const Draft& draft, const RangeTblEntry* values);
Drafts join_recursive_cte(const Draft& draft, const RangeTblEntry* reference);

// Takes a condition of the innermost level.
Drafts add_condition(const Draft& draft, Node* condition);

}  // namespace cqap::pg::query
