#pragma once

#include <vector>

#include "pg/translate/flatten/conjunction.h"
#include "pg/translate/flatten/scope.h"

// The steps of `flatten`. Each step joins one more part of the query to a conjunction that is being
// made, and returns the conjunctions that result: several at a union, and none at a condition that
// is never true.

namespace cqap::pg::query {

// A conjunction in the making, with what is needed to join more of the query to it.
struct PartialJoin : Conjunction {
  explicit PartialJoin(SizeLimit* limit) : scope{{}, limit} {}

  Scope scope;
  // The columns that have been through DISTINCT or UNION although their equal values can differ.
  // See representatives.h.
  Expressions representatives;
};
using PartialJoins = std::vector<PartialJoin>;

// A list of one. Unlike a braced list, it does not copy.
PartialJoins only(PartialJoin partial);

// Refuses a query that has this many branches, if they are too many.
void check_branch_count(std::size_t count);

// Appends, within the limit on the number of branches.
void add_branches(PartialJoins& partials, PartialJoins more);

// Remembers how much of a join there was before a subquery was joined to it, so that the subquery's
// DISTINCT or UNION can be applied to just the part that the subquery added.
class JoinPrefix {
 public:
  explicit JoinPrefix(const PartialJoin& partial)
      : occurrences_(partial.occurrences.size()),
        bag_identity_(partial.bag_identity.size()),
        set_identity_(partial.set_identity.size()) {}

  // Records that rows of the added part are told apart by `columns` alone.
  void remove_duplicates(PartialJoins& partials) const;
  // Records that the added part came from this arm of a UNION ALL.
  void name_arm(PartialJoins& partials, int arm) const;

 private:
  std::size_t occurrences_;
  std::size_t bag_identity_;
  std::size_t set_identity_;
};

// These leave the outputs of what they join in each result's `columns`.
PartialJoins join_subquery(PartialJoin partial, const Query* subquery);
PartialJoins join_union(const PartialJoin& partial, const Query* query);
PartialJoins join_values(const PartialJoin& partial, const RangeTblEntry* values);
PartialJoins join_recursive_cte(const PartialJoin& partial, const RangeTblEntry* reference);

// Takes a condition of the innermost query level.
PartialJoins add_condition(PartialJoin partial, Node* condition);

}  // namespace cqap::pg::query
