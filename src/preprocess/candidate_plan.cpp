#include "preprocess/candidate_plan.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "panda/bound.h"

namespace cqap {
namespace {

// Nothing is stored to bring T below 4, which is the work of one probe of a grid.
constexpr double kLeastLogLimit = 2;
// Raises T by far more than the rounding error of a threshold, and by too little to matter.
constexpr double kMargin = 1e-7;
// Finds log T to within 0.004 in a range of 64, far finer than the classes of a staircase.
constexpr int kBisections = 14;
// Sizing listed views means listing them, so log T falls in these coarse steps until they no longer
// fit. T ends within a factor of 1.4 of the best.
constexpr double kListedStep = 0.5;

// Whether the input copy answers each request in one probe, as a stored answer would.
bool is_one_probe(const Join& join) {
  return join.atoms.size() == 1 && join.kind != AnswerKind::kCounts &&
         join.query.head == join.query.all() && join.listed().size() <= 1;
}

// Moves `good` toward `bad` for as long as `holds` stays true.
template <typename Holds>
double bisect(double good, double bad, int steps, Holds&& holds) {
  if (holds(bad)) return bad;
  for (int i = 0; i < steps; ++i) {
    const double middle = (good + bad) / 2;
    (holds(middle) ? good : bad) = middle;
  }
  return good;
}

}  // namespace

CandidatePlan::CandidatePlan(const FillContext& context, Plan plan, std::uint64_t batch_size)
    : context_(context),
      plan_(std::move(plan)),
      demands_(demands_of(plan_, context.join, batch_size, context.build.statistics())),
      listed_(context, plan_, demands_.listed) {
  demands_.least_log_limit = std::max(demands_.least_log_limit, kLeastLogLimit);
  demands_.most_log_limit = std::max(demands_.most_log_limit + 0.01, demands_.least_log_limit);
  for (const StaircaseDemand& demand : demands_.staircases) {
    views_.push_back(StaircaseView::make(context, demand));
  }
  const auto orders_requests = [&](const StaircaseDemand& demand) {
    return demand.view == context.join.query.head && !demand.threshold.ignores_an_axis();
  };
  head_ = std::ranges::find_if(demands_.staircases, orders_requests) - demands_.staircases.begin();
  if (head_ == views_.size()) {
    views_.push_back(StaircaseView::make(context, costly_requests(context.join)));
  }
}

bool CandidatePlan::stores_only_head() const {
  return demands_.listed.empty() &&
         demands_.staircases.size() <= (head_ == 0 && views_.size() == 1 ? 1 : 0);
}

std::optional<std::size_t> CandidatePlan::boxes_for(std::size_t view, double log_limit,
                                                    const Cost& room) {
  if (view == demands_.staircases.size()) return 0;
  return views_[view]->staircase().boxes_above(log_limit, views_[view]->most_cells(room));
}

std::optional<Cost> CandidatePlan::staircase_cost(double log_limit, const Cost& room) {
  Cost total;
  for (std::size_t view = 0; view < views_.size(); ++view) {
    const std::optional<std::size_t> boxes = boxes_for(view, log_limit, room);
    if (!boxes) return {};
    total += views_[view]->cost(*boxes, room);
    if (!total.within(room)) return {};
  }
  return total;
}

std::optional<Cost> CandidatePlan::cost(double log_limit, const Cost& room) {
  const std::optional<Cost> staircases = staircase_cost(log_limit, room);
  if (!staircases || demands_.listed.empty()) return staircases;
  // A count needs all of a request's rows in one place.
  if (context_.join.kind == AnswerKind::kCounts) return {};
  const std::optional<Cost> listed = listed_.cost(log_limit, room - *staircases);
  if (!listed || !(*staircases + *listed).within(room)) return {};
  return *staircases + *listed;
}

std::optional<CandidatePlan::Fit> CandidatePlan::least_limit(const Cost& room, double to_beat) {
  const double most = demands_.most_log_limit;
  if (panda_work(demands_.least_log_limit) >= to_beat || !staircase_cost(most, room)) return {};
  const double least = bisect(most, demands_.least_log_limit, kBisections,
                              [&](double t) { return staircase_cost(t, room).has_value(); });
  if (panda_work(least) >= to_beat) return {};
  std::optional<Fit> fit;
  double log_limit =
      demands_.listed.empty()
          ? least
          : bisect(least, most, kBisections, [&](double t) { return panda_work(t) < to_beat; });
  while (const std::optional<Cost> found = cost(log_limit, room)) {
    fit = {log_limit, *found};
    if (log_limit == least) break;
    log_limit = std::max(least, log_limit - kListedStep);
  }
  return fit;
}

std::optional<CandidatePlan::Fit> CandidatePlan::limit_for(double most_work, const Cost& room) {
  const auto keeps = [&](double t) { return panda_work(t) <= most_work; };
  if (!keeps(demands_.least_log_limit)) return {};
  const double log_limit =
      bisect(demands_.least_log_limit, demands_.most_log_limit, 2 * kBisections, keeps);
  const std::optional<Cost> found = cost(log_limit, room);
  if (!found) return {};
  return Fit{log_limit, *found};
}

std::size_t CandidatePlan::boxes_worth_storing(const Cost& room) {
  if (is_one_probe(context_.join)) return 0;
  Staircase& staircase = head().staircase();
  std::size_t boxes = 0;
  while (staircase.has(boxes) && staircase[boxes].threshold > kLeastLogLimit &&
         (boxes == 0 || staircase[boxes - 1].cells < head().most_cells(room))) {
    ++boxes;
  }
  return boxes;
}

CandidatePlan::Outcome CandidatePlan::store(const Fit& fit, const Cost& room, bool extend_head,
                                            const ViewOutput* output) {
  Outcome outcome{demands_.listed.empty() ? demands_.least_log_limit : fit.log_limit, {}, 0};
  if (!demands_.listed.empty()) {
    outcome.cost = output != nullptr ? listed_.fill(fit.log_limit, *output)
                                     : listed_.cost(fit.log_limit, room).value_or(Cost());
  }
  for (std::size_t turn = 1; turn <= views_.size(); ++turn) {
    const std::size_t view = (head_ + turn) % views_.size();
    Cost left = room - outcome.cost;
    std::size_t boxes = boxes_for(view, fit.log_limit, room).value_or(0);
    if (view == head_ && extend_head) {
      boxes = std::max(boxes, boxes_worth_storing(left));
    } else {
      // Effort was only estimated. Running somewhat over is better than missing T.
      left.effort += room.effort;
    }
    const StaircaseView::Filled filled = output != nullptr
                                             ? views_[view]->fill(boxes, left, *output)
                                             : views_[view]->guess(boxes, left);
    outcome.cost += filled.cost;
    if (view == head_) {
      outcome.head_boxes = filled.boxes;
      outcome.complete =
          (is_one_probe(context_.join) && fit.log_limit <= demands_.least_log_limit) ||
          head().staircase().threshold_beyond(filled.boxes) <= kLeastLogLimit;
    }
    if (view == demands_.staircases.size()) continue;
    outcome.log_limit =
        std::max(outcome.log_limit, views_[view]->staircase().threshold_beyond(filled.boxes));
  }
  return outcome;
}

// As StoredViews::has would count, if every part of the view were stored.
double CandidatePlan::probe_work(const ViewUse& use) const {
  const bool listed = std::ranges::count(demands_.listed, use.view, &ListedDemand::view) > 0;
  std::uint64_t work = listed ? kListedProbeWork : 0;
  for (const std::unique_ptr<StaircaseView>& view : views_) {
    if (view->view() == use.view) work += grid_probe_work(view->axes());
  }
  return static_cast<double>(work);
}

double CandidatePlan::panda_work(double log_limit, double requests) const {
  Statistics& statistics = context_.build.statistics();
  const auto most_rows = [&](const Measure& measure) {
    const Grouping grouping = grouping_of(context_.join, measure);
    const bool share = measure.kind == Measure::Kind::kShare;
    return static_cast<double>(
        statistics.max_degree(share ? Grouping{grouping.table, {}, grouping.key} : grouping));
  };
  const AnswerKind kind = context_.join.kind;
  const Cqap& query = context_.join.query;
  const double work =
      cqap::panda_work(plan_, kind, query,
                       {limit_of(log_limit), most_rows,
                        [this](const ViewUse& use) { return probe_work(use); }, requests});
  // A count looks for its stored answer before it runs the programs.
  return work + (kind == AnswerKind::kCounts ? requests * head_probe_work() : 0);
}

double CandidatePlan::head_probe_work() const {
  return probe_work({context_.join.query.head, context_.join.query.access});
}

double limit_of(double log_limit) { return std::exp2(log_limit + kMargin); }

}  // namespace cqap
