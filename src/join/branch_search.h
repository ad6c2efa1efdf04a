#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "join/branch_request.h"
#include "join/branch_rows.h"
#include "join/direct.h"

namespace cqap {

// Answers a whole request to a branch by direct search, with the branch's operators inside the
// search: the request's sets act as atoms, conditions are pushed down, and a page stops early.
class BranchSearch {
 public:
  // All must outlive it.
  BranchSearch(const OperatorContext& context, const IdBranch& branch, BranchRows& rows)
      : context_(context), branch_(branch), rows_(rows) {}

  // Into an empty answer, as BranchRows::select leaves it. May throw Abandoned.
  void answer(const BranchRequest& request, RowsWanted wanted, Answer& out);

 private:
  // A restatement of the branch's join, with the means to search it.
  struct Variant {
    Variant(const OperatorContext& context, const IdBranch& branch, AnswerKind as, VarSet head,
            VarSet given);

    AnswerKind kind;
    VarSet needed;
    Selection selection;
    Join join;
    Direct direct;
  };

  Variant* begin(AnswerKind kind, VarSet needed);
  void restrict(Var v, Frontier values);
  std::optional<bool> divide(Count least);
  std::optional<Var> page_variable(const RowsWanted& wanted) const;
  void find_first_values(Var v, const RowsWanted& wanted, Answer& out);
  bool aggregate_one_set(Variant& variant, Answer& out);
  void list(Answer& out);

  const OperatorContext& context_;
  const IdBranch& branch_;
  BranchRows& rows_;
  std::vector<std::unique_ptr<Variant>> variants_;  // each is made when it is first needed
  BranchRequest request_;                           // with the sets that `restrict` has added
};

}  // namespace cqap
