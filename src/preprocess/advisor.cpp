#include "preprocess/advisor.h"

#include <algorithm>

#include "preprocess/traffic.h"

namespace cqap {
namespace {

// With this many requests, a share has a standard error of at most 2.5%.
constexpr std::size_t kSamples = 400;
// A sampled request is cut short after this much work, so that all take under half a second.
constexpr std::uint64_t kMostWork = 1'000'000;

}  // namespace

Advisor::Advisor(BuildState& build, const Join& join) : build_(build), join_(join) {
  Direct direct(join, build.input(), build.sets());
  Work& work = build.sets().work;
  Answer answer;
  for (std::size_t i = 0; i < kSamples; ++i) {
    const std::optional<Binding> request = draw_request(build, join, i);
    if (!request) return;
    Sample sample{*request};
    direct.search().binding = sample.request;
    clear(answer);
    work.reset(kMostWork);
    try {
      direct.answer({}, answer);
      sample.work = static_cast<double>(work.net());
    } catch (const Abandoned&) {
      sample.work = kMostWork;
    }
    samples_.push_back(sample);
    if (join.query.access.empty()) return;
  }
}

bool Advisor::is_stored(const Sample& sample, StaircaseView& head, std::size_t boxes) {
  Binding ranks{};
  std::size_t axis = 0;
  for (const Var v : join_.query.access) {
    const Grouping& grouping = head.staircase().threshold().axes[axis];
    ranks[axis] = build_.statistics().ranks(grouping)[sample.request[number(v)]];
    if (ranks[axis++] == kNoId) return false;
  }
  return head.staircase().holds(boxes, ranks);
}

Advisor::Forecast Advisor::forecast(const Cost& room, LinearSolver& solver) {
  BranchBuilder builder(build_, join_, {}, room, solver);
  const BranchBuilder::Choice choice = builder.quickest(room);
  const CandidatePlan::Outcome outcome = choice.candidate->store(choice.fit, room, true, nullptr);
  Forecast forecast{outcome.cost, builder.bound(*choice.candidate, outcome.log_limit)};
  forecast.complete = outcome.complete;
  for (const Sample& sample : samples_) {
    const bool stored = is_stored(sample, choice.candidate->head(), outcome.head_boxes);
    const double share = 1 / static_cast<double>(samples_.size());
    forecast.probe_share += stored ? share : 0;
    forecast.mean_work += share * (stored ? choice.candidate->head_probe_work() : sample.work);
  }
  forecast.probe_share = std::min(forecast.probe_share, 1.0);
  return forecast;
}

}  // namespace cqap
