#include "preprocess/branch_builder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "answer/executor.h"
#include "panda/stored_plan.h"

namespace cqap {
namespace {

// A plan with other S-views leaves this share of the room for feeding the head view.
constexpr double kHeadShare = 0.5;
// That slows the usual request, so such a plan has to bring the bound down to this share.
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

BranchBuilder::BranchBuilder(Workshop& workshop, const Join& join, const BuildOptions& options,
                             const Cost& room, LinearSolver& solver)
    : direct_(workshop.shape().kind, join, workshop.input(), workshop.sets()),
      filling_{workshop, join, direct_},
      batch_size_(options.batch_size),
      batch_degree_(options.batch_degree.value_or(options.batch_size)) {
  const PlanRequest request{.query = join.query,
                            .names = placeholder_names(join),
                            .max_degree = measured_degrees(join, workshop.statistics()),
                            .log_space = std::log2(std::max(1.0, room.most_cells())),
                            .batch_size = options.batch_size,
                            .batch_degree = options.batch_degree,
                            .whole_requests = workshop.shape().kind == AnswerKind::kCounts,
                            .effort = 1 / static_cast<double>(workshop.shape().joins.size())};
  Candidates candidates = plan_candidates(request, solver);
  settled_for_less_ = candidates.settled_for_less;
  for (Plan& plan : candidates.plans) {
    trials_.push_back(std::make_unique<Trial>(filling_, std::move(plan), batch_size_));
  }
}

BranchBuilder::Choice BranchBuilder::quickest(const Cost& room) {
  Choice best;
  double to_beat = std::numeric_limits<double>::infinity();
  for (const bool only_head : {true, false}) {
    if (!only_head) to_beat *= kWorthwhile;
    for (const std::unique_ptr<Trial>& trial : trials_) {
      if (trial->stores_only_head() != only_head) continue;
      const auto fit = trial->least_limit(only_head ? room : room * (1 - kHeadShare), to_beat);
      if (!fit) continue;
      best = {trial.get(), *fit};
      to_beat = trial->panda_work(fit->log_limit);
    }
  }
  if (best.trial == nullptr) throw Error(ErrorCode::kInternal, "no plan of cqap's stores nothing");
  return best;
}

std::optional<BranchBuilder::Choice> BranchBuilder::smallest(std::uint64_t most_work,
                                                             const Cost& room) {
  std::optional<Choice> best;
  for (const std::unique_ptr<Trial>& trial : trials_) {
    const double panda =
        std::floor((static_cast<double>(most_work) - trial->head_probe_work()) / 2);
    const auto fit = trial->limit_for(panda, room);
    if (fit && (!best || fit->cost.words < best->fit.cost.words)) best = {trial.get(), *fit};
  }
  return best;
}

std::uint64_t BranchBuilder::bound(const Trial& trial, double log_limit) const {
  return as_work(trial.head_probe_work() + 2 * trial.panda_work(log_limit));
}

Cost BranchBuilder::store(const Choice& choice, const Cost& room, bool feed, const Target& target) {
  Trial::Outcome outcome = choice.trial->store(choice.fit, room, feed, &target);
  // If the room ran out far sooner than samples had said, the plan that stores nothing may have the
  // lower bound. The head view still answers what it holds.
  const Trial* kept = choice.trial;
  const auto unaided = trials_.front()->least_limit({}, kept->panda_work(outcome.log_limit));
  if (unaided && kept->stores_only_head()) {
    kept = trials_.front().get();
    outcome.log_limit = unaided->log_limit;
  }
  const Trial& trial = *kept;
  target.branch.limit = limit_of(outcome.log_limit);
  target.branch.panda_work = as_work(trial.panda_work(outcome.log_limit));
  target.branch.batch_size = batch_size_;
  target.branch.batch_degree = batch_degree_;

  Workshop& workshop = filling_.workshop;
  for (const int position : steps_behind(trial.plan(), online_targets(trial.plan()))) {
    const Step& step = trial.plan().steps[position];
    if (step.op != Step::Op::kJoinMeasure || step.measure.atom == kRequestAtom) continue;
    const Grouping grouping = grouping_of(filling_.join, step.measure);
    if (step.measure.kind == Measure::Kind::kShare) {
      workshop.keep_ranking(grouping);
    } else {
      workshop.keep_index(grouping);
    }
  }
  write_plan(trial.plan(), workshop.writer(), target.branch);
  return outcome.cost;
}

}  // namespace cqap
