#include "preprocess/branch_builder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "panda/bound.h"
#include "panda/stored_plan.h"
#include "preprocess/sweep_bound.h"

namespace cqap {
namespace {

// The head view makes the usual request quick, and other S-views only lower the worst case. So a
// plan that has others must leave this share of the room to the head view, and is chosen only if it
// brings the bound down to kWorthwhile of the best without them. Both are judgements, not measured.
constexpr double kHeadShare = 0.5;
constexpr double kWorthwhile = 0.8;

std::uint64_t as_work(double work) {
  return work >= static_cast<double>(Work::kUnlimited)
             ? Work::kUnlimited
             : static_cast<std::uint64_t>(std::ceil(work));
}

}  // namespace

MaxDegree measured_degrees(const Join& join, Statistics& statistics) {
  return [&join, &statistics](int atom, VarSet key, VarSet of) {
    return statistics.max_degree(grouping_of(join, {Measure::Kind::kFanout, atom, key, of}));
  };
}

BranchBuilder::BranchBuilder(BuildState& build, const Join& join, const BuildOptions& options,
                             const Cost& room, LinearSolver& solver)
    : direct_(join, build.input(), build.sets()),
      context_{build, join, direct_},
      batch_size_(options.batch_size),
      batch_degree_(options.batch_degree.value_or(options.batch_size)),
      // A sweep shares nothing between requests, so a plan for batches rests on PANDA alone.
      sweep_work_(batch_size_ == 1 ? sweep_work(build, direct_.search()) : Work::kUnlimited) {
  const PlanRequest request{.query = join.query,
                            .names = placeholder_names(join),
                            .max_degree = measured_degrees(join, build.statistics()),
                            .log_space = std::log2(std::max(1.0, room.most_cells())),
                            .batch_size = options.batch_size,
                            .batch_degree = options.batch_degree,
                            .whole_requests = join.kind == AnswerKind::kCounts,
                            .effort = 1 / static_cast<double>(build.shape().joins.size())};
  Candidates planned = plan_candidates(request, solver);
  settled_for_less_ = planned.settled_for_less;
  for (Plan& plan : planned.plans) {
    candidates_.push_back(std::make_unique<CandidatePlan>(context_, std::move(plan), batch_size_));
  }
}

BranchBuilder::Choice BranchBuilder::quickest(const Cost& room) {
  Choice best;
  double to_beat = std::numeric_limits<double>::infinity();
  for (const bool only_head : {true, false}) {
    if (!only_head) to_beat = std::min(to_beat, static_cast<double>(sweep_work_)) * kWorthwhile;
    for (const std::unique_ptr<CandidatePlan>& candidate : candidates_) {
      if (candidate->stores_only_head() != only_head) continue;
      const auto fit = candidate->least_limit(only_head ? room : room * (1 - kHeadShare), to_beat);
      if (!fit) continue;
      best = {candidate.get(), *fit};
      to_beat = candidate->panda_work(fit->log_limit);
    }
  }
  if (best.candidate == nullptr)
    throw Error(ErrorCode::kInternal, "no plan of cqap's stores nothing");
  return best;
}

std::optional<BranchBuilder::Choice> BranchBuilder::smallest(std::uint64_t most_work,
                                                             const Cost& room) {
  if (static_cast<double>(sweep_work_) <= panda_work_within(static_cast<double>(most_work), 0)) {
    return quickest({});
  }
  std::optional<Choice> best;
  for (const std::unique_ptr<CandidatePlan>& candidate : candidates_) {
    const double panda =
        panda_work_within(static_cast<double>(most_work), candidate->head_probe_work());
    const auto fit = candidate->limit_for(panda, room);
    if (fit && (!best || fit->cost.words < best->fit.cost.words)) best = {candidate.get(), *fit};
  }
  return best;
}

std::uint64_t BranchBuilder::bound(const CandidatePlan& candidate, double log_limit) const {
  const double fallback =
      std::min(candidate.panda_work(log_limit), static_cast<double>(sweep_work_));
  return as_work(request_bound(candidate.head_probe_work(), fallback));
}

Cost BranchBuilder::store(const Choice& choice, const Cost& room, bool extend_head,
                          const ViewOutput& output) {
  CandidatePlan::Outcome outcome = choice.candidate->store(choice.fit, room, extend_head, &output);
  // If the room ran out far sooner than samples had said, the plan that stores nothing may have the
  // lower bound. The head view still answers what it holds.
  const CandidatePlan* kept = choice.candidate;
  const auto unaided = candidates_.front()->least_limit({}, kept->panda_work(outcome.log_limit));
  if (unaided && kept->stores_only_head()) {
    kept = candidates_.front().get();
    outcome.log_limit = unaided->log_limit;
  }
  const CandidatePlan& candidate = *kept;
  output.branch.limit = limit_of(outcome.log_limit);
  output.branch.panda_work = as_work(candidate.panda_work(outcome.log_limit));
  output.branch.batch_work =
      as_work(candidate.panda_work(outcome.log_limit, static_cast<double>(batch_size_)));
  output.branch.sweep_work = sweep_work_;
  output.branch.batch_size = batch_size_;
  output.branch.batch_degree = batch_degree_;

  BuildState& build = context_.build;
  for (const int position : steps_behind(candidate.plan(), online_targets(candidate.plan()))) {
    const Step& step = candidate.plan().steps[position];
    if (step.op != Step::Op::kJoinMeasure || step.measure.atom == kRequestAtom) continue;
    const Grouping grouping = grouping_of(context_.join, step.measure);
    if (step.measure.kind == Measure::Kind::kShare) {
      build.keep_ranking(grouping);
    } else {
      build.keep_index(grouping);
    }
  }
  write_plan(candidate.plan(), build.writer(), output.branch);
  return outcome.cost;
}

}  // namespace cqap
