#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "answer/answer_options.h"
#include "answer/branch_executor.h"
#include "join/row_order.h"

namespace cqap {

// Answers requests to one core: it unites the branches, to a fixed point if the core is recursive,
// and then applies HAVING, the order and the limit.
//
// Its functions are given the arguments that the core reads. They add to the answer's work and to
// its bound, and raise its path.
class CoreExecutor {
 public:
  // The generation must outlive it. `counted_atoms` is as in AnswerOptions.
  CoreExecutor(Generation& generation, int core, std::span<const std::uint32_t> counted_atoms);

  bool counts_atoms(std::span<const std::uint32_t> counted_atoms) const {
    return std::ranges::equal(counted_atoms, counted_atoms_);
  }

  void answer(std::span<ArgumentSet> arguments, const AnswerOptions& options, Answer& out);
  // Whether the core is one branch that takes values, as most are. It can then be given the request
  // as it comes, which saves as much time as a probe takes.
  bool takes_values(const AnswerOptions& options) const {
    return takes_values_ && options.first_rows > 0;
  }
  void answer_values(std::span<const ArgumentValues> arguments, const AnswerOptions& options,
                     Answer& out);

  // The answer of a core of one output, in the scratch stack's current frame. Of `account`, only
  // the work, the bound and the path mean anything afterwards.
  Frontier values(std::span<ArgumentSet> arguments, Strategy strategy, Answer& account);

  // A Batch for each branch, or nothing if this core's requests cannot share one.
  using Batches = std::vector<std::unique_ptr<Batch>>;
  std::optional<Batches> begin_batch(const std::function<ArgumentSets(std::size_t)>& resolve,
                                     std::size_t requests, Strategy strategy);
  void answer(Batches& batches, std::size_t request, const AnswerOptions& options, Answer& out);

  void release_memory();

 private:
  void open_account(Strategy strategy, Answer& out) const;
  std::optional<CountInterval> having(ArgumentSets arguments) const;
  template <typename AnswerBranch>
  void unite(const RowsWanted& wanted, Answer& out, AnswerBranch&& answer_branch);
  void rows(ArgumentSets arguments, Strategy strategy, const RowsWanted& wanted, Answer& out);
  Frontier branch_values(BranchExecutor& branch, ArgumentSets arguments, Strategy strategy,
                         CountInterval having, Answer& account);
  Frontier fixed_point(std::span<ArgumentSet> arguments, Strategy strategy, Answer& account);
  void finish(const RowsWanted& wanted, Answer& out);

  Generation& generation_;
  const Core& core_;
  AnswerKind kind_;
  std::vector<std::uint32_t> counted_atoms_;
  std::vector<IdBranch> recounted_;  // the branches, if `counted_atoms_` is not empty
  std::vector<std::unique_ptr<BranchExecutor>> branches_;
  std::vector<int> own_answer_;  // the arguments that stand for it, if it is recursive
  std::optional<std::uint64_t> work_bound_ = 0;  // of all branches
  RowSorter sorter_;
  bool takes_values_ = false;
};

}  // namespace cqap
