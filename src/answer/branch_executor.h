#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "answer/answer_options.h"
#include "answer/batch.h"
#include "answer/join_executor.h"
#include "delta/summary_correction.h"
#include "join/branch_search.h"

namespace cqap {

// Answers requests to one branch of a core. It has two ways, and chooses between them:
//
// - By requests, as in the paper. Each member of the product of the request's sets is a request to
//   the branch's planned join, and the operators are applied to the rows that come back. This uses
//   the stored views, and carries the bound on work.
// - By one BranchSearch, which has the operators inside it. That is mostly much quicker, so it goes
//   first, and may spend what the other way could.
class BranchExecutor {
 public:
  // Both must outlive it.
  BranchExecutor(Generation& generation, const IdBranch& branch);

  // Begins a request. False if an argument has no known value, which empties the join. The
  // arguments must outlive the request.
  bool bind(ArgumentSets arguments);
  // Whether the branch is plain, and each access variable is just one argument of the request's
  // own.
  bool takes_values() const { return !keys_.empty(); }

  // If it does, `bind` needs no sets. There is an entry for each of the definition's arguments.
  bool bind(std::span<const ArgumentValues> arguments) {
    for (const Key& key : keys_) {
      const ArgumentValues given = arguments[key.argument];
      if (given.empty() || given.front().null) return false;
      const Id id = generation_.values.find(key.domain, given.front());
      if (id == kNoId) return false;
      request_.values[number(key.variable)] = planned_->request()[number(key.variable)] = id;
    }
    return true;
  }

  // Puts rows over the outputs in an empty answer. It adds to the answer's work and raises its
  // path. The answer's bound must include `work_bound`, and it adds what sets and changes may cost.
  void answer(Strategy strategy, const RowsWanted& wanted, Answer& out);

  // The same, after `bind` has taken values and for a core with no HAVING.
  void answer_values(Strategy strategy, const RowsWanted& wanted, Answer& out) {
    if (!branch_.groups.empty() || wanted.total) {
      answer(strategy, wanted, out);
      return;
    }
    // There is one row at most, so nothing to choose among.
    planned_->answer(strategy, {}, out);
    rows_.to_outputs(request_.values, out);
  }

  // Of a request of single values, with no changes pending. Nothing if the branch has no plan.
  std::optional<std::uint64_t> work_bound() const { return work_bound_; }

  // Whether its rows are just those of its planned join, so that requests can share a Batch.
  bool is_plain() const { return plain_; }
  // Of a plain branch. `resolve` gives the arguments of each request.
  std::unique_ptr<Batch> begin_batch(const std::function<ArgumentSets(std::size_t)>& resolve,
                                     std::size_t requests, Strategy strategy);
  // As `bind` and `answer`, with all rows.
  bool answer(Batch& batch, std::size_t request, Answer& out);

  void release_memory() { rows_.release_memory(); }

 private:
  struct Key {
    Var variable;
    int argument;
    int domain;
  };

  std::vector<Key> find_keys() const;
  bool bind_tuple(Var v);
  bool bind_set(Var v);
  Id single_id(const std::vector<int>& positions) const;
  Count count_requests() const;
  template <typename Visit>
  bool any_request(VarSet sets, Visit&& visit);

  std::optional<Listing> plain_listing(const RowsWanted& wanted, Answer& out);
  bool answer_by_summary(const RowsWanted& wanted, Answer& out);
  bool correct_summary(bool cut, Answer& out);
  void race(const RowsWanted& wanted, Answer& out);
  bool search_within(std::uint64_t most_work, std::uint64_t rows, const RowsWanted& wanted,
                     Answer& out);
  void search_unbounded(const RowsWanted& wanted, Answer& out);
  // With no strategy, each request goes straight to its fallback.
  void answer_by_requests(std::optional<Strategy> strategy, const RowsWanted& wanted, Answer& out);

  Generation& generation_;
  const IdBranch& branch_;
  std::unique_ptr<JoinExecutor> planned_;  // may be null
  std::optional<std::uint64_t> work_bound_;
  bool plain_;
  std::vector<Key> keys_;
  BranchRows rows_;
  BranchSearch search_;
  Selection conditions_;  // all residual, for the rows of the planned join
  BranchRequest request_;
  std::unique_ptr<SummaryCorrection> summary_correction_;  // made when it is first needed
};

}  // namespace cqap
