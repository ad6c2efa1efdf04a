#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "preprocess/builder.h"
#include "preprocess/candidate_plan.h"

namespace cqap {

// The sizes that the planner asks for, measured on a join's tables.
MaxDegree measured_degrees(const Join& join, Statistics& statistics);

// Asks the planner for one branch's candidate plans, picks the one that does best on the real data,
// and stores its S-views.
class BranchBuilder {
 public:
  struct Choice {
    CandidatePlan* candidate = nullptr;
    CandidatePlan::Fit fit;
  };

  // Plans for about this much room. The build state must outlive it.
  BranchBuilder(BuildState& build, const Join& join, const BuildOptions& options, const Cost& room,
                LinearSolver& solver);

  // The plan with the lowest bound on work.
  Choice quickest(const Cost& room);
  // The plan that reaches this work bound in the fewest bytes, if any does.
  std::optional<Choice> smallest(std::uint64_t most_work, const Cost& room);

  // As CandidatePlan::store. Also adds to the input copy what the plan's online side reads.
  Cost store(const Choice& choice, const Cost& room, bool extend_head, const ViewOutput& output);

  // The branch's work_bound if it had this plan and this T.
  std::uint64_t bound(const CandidatePlan& candidate, double log_limit) const;

  bool settled_for_less() const { return settled_for_less_; }
  const FillContext& context() const { return context_; }

 private:
  Direct direct_;
  FillContext context_;
  std::uint64_t batch_size_;
  std::uint64_t batch_degree_;
  std::uint64_t sweep_work_;
  bool settled_for_less_ = false;
  std::vector<std::unique_ptr<CandidatePlan>> candidates_;
};

}  // namespace cqap
