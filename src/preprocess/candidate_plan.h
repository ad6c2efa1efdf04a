#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "preprocess/demands.h"
#include "preprocess/listed_views.h"
#include "preprocess/staircase_view.h"

namespace cqap {

// T, from its logarithm to base 2. The code calls T the limit, as it limits the rows of each step.
double limit_of(double log_limit);

// One of the planner's plans for one branch, measured against the real data. Choosing T fixes both
// what the plan stores and the bound on a request's work: a lower T stores more.
class CandidatePlan {
 public:
  // A choice of T, and the estimated cost of the S-views that it calls for.
  struct Fit {
    double log_limit = 0;
    Cost cost;
  };
  // What was stored, which can be less than an estimate promised.
  struct Outcome {
    double log_limit = 0;  // the least for which all that must be stored was
    Cost cost;
    std::size_t head_boxes = 0;
    bool complete = false;  // every request that is worth storing is stored
  };

  CandidatePlan(const FillContext& context, Plan plan, std::uint64_t batch_size);
  CandidatePlan(const CandidatePlan&) = delete;
  CandidatePlan& operator=(const CandidatePlan&) = delete;

  // The least T whose S-views fit the room, if that brings PANDA's work under `to_beat`.
  std::optional<Fit> least_limit(const Cost& room, double to_beat);
  // The greatest T that keeps PANDA's work to `most_work`, if its S-views fit the room.
  std::optional<Fit> limit_for(double most_work, const Cost& room);

  // Stores what T calls for, or with no output estimates what that would do. If `extend_head`, the
  // head view also gets the rest of the room, since a request that it holds takes one probe.
  Outcome store(const Fit& fit, const Cost& room, bool extend_head, const ViewOutput* output);

  // The most work of online PANDA for this T, and of a probe of the head view.
  double panda_work(double log_limit, double requests = 1) const;
  double head_probe_work() const;
  bool stores_only_head() const;
  const Plan& plan() const { return plan_; }
  StaircaseView& head() { return *views_[head_]; }

 private:
  std::optional<std::size_t> boxes_for(std::size_t view, double log_limit, const Cost& room);
  std::optional<Cost> staircase_cost(double log_limit, const Cost& room);
  std::optional<Cost> cost(double log_limit, const Cost& room);
  std::size_t boxes_worth_storing(const Cost& room);
  double probe_work(const ViewUse& use) const;

  FillContext context_;
  Plan plan_;
  Demands demands_;
  // One for each demand, and one more if none of those is for the head.
  std::vector<std::unique_ptr<StaircaseView>> views_;
  std::size_t head_ = 0;
  ListedViews listed_;
};

}  // namespace cqap
