#include "planner/planner.h"

#include <algorithm>
#include <cmath>
#include <list>
#include <utility>

#include "planner/moves.h"
#include "planner/plan_search.h"
#include "planner/proof_choice.h"

namespace cqap {
namespace {

// These caps are a choice of how long a user should wait for a build to be planned.
constexpr double kSecondsToEnumerate = 0.3;
constexpr double kSecondsForAllPmtds = 4;
constexpr double kSecondsForFewPmtds = 1.5;  // for the trivial set and for each induced one

// The search for the first plan that gains from storing tries this many evenly spaced values of
// log S. Each costs a search for a plan, so the number trades precision for time.
constexpr int kRungs = 16;
// A plan has to lower log T by this much, or T by 7%, to be worth the time of trying it on the
// data.
constexpr double kLeastGain = 0.1;

// More than any join of kMaxAtoms atoms can have.
constexpr double kMaxLogSpace = 64 * kMaxAtoms + 1;

// Also for infinities, such as the logarithm of a budget of 0. NaN counts as 0.
double from_zero_to(double most, double value) { return value > 0 ? std::min(value, most) : 0; }

Effort share_of(double seconds, const PlanRequest& request) {
  const double share = from_zero_to(1, request.effort);
  return Effort(static_cast<std::int64_t>(seconds * share * Effort::kSecond));
}

Sizes sizes_of(const PlanRequest& request) {
  Sizes sizes;
  const auto log2 = [](std::uint64_t count) {
    return std::log2(static_cast<double>(std::max<std::uint64_t>(count, 1)));
  };
  sizes.log_degree = remembered_log_degree(request.max_degree);
  sizes.log_batch = log2(request.batch_size);
  if (request.batch_degree) sizes.log_batch_degree = log2(*request.batch_degree);
  return sizes;
}

bool same_plan(const Plan& a, const Plan& b) {
  const auto descriptions = [](const Plan& plan) {
    std::vector<std::string> all;
    all.reserve(plan.rules.size());
    for (const Rule& rule : plan.rules) all.push_back(rule.description);
    std::ranges::sort(all);
    return all;
  };
  return a.pmtds.size() == b.pmtds.size() && descriptions(a) == descriptions(b);
}

// A prover over one set of PMTDs, with a cap of its own.
struct CappedProver {
  CappedProver(const PlanRequest& request, const Sizes& sizes, PmtdSet pmtds, LinearSolver& solver,
               double seconds)
      : effort(share_of(seconds, request)),
        prover(request.query, sizes, std::move(pmtds), solver, effort) {}
  CappedProver(const CappedProver&) = delete;
  CappedProver& operator=(const CappedProver&) = delete;

  Effort effort;
  Prover prover;
};

class CandidateSearch {
 public:
  CandidateSearch(const PlanRequest& request, LinearSolver& solver)
      : request_(request),
        solver_(solver),
        log_space_(from_zero_to(kMaxLogSpace, request.log_space)),
        sizes_(sizes_of(request)),
        trivial_(request, sizes_, trivial_pmtds(request.query), solver, kSecondsForFewPmtds) {
    if (request.whole_requests) return;
    Effort effort = share_of(kSecondsToEnumerate, request);
    if (std::optional<PmtdSet> pmtds = all_pmtds(request.query, effort)) {
      all_.emplace(request, sizes_, std::move(*pmtds), solver, kSecondsForAllPmtds);
    }
  }

  Candidates run() {
    SearchResult unaided = search({});
    Prover& last_resort = induced_.empty() ? trivial_.prover : induced_.front().prover;
    add(unaided.plan ? std::move(unaided.plan) : greedy_plan(last_resort, false, request_));
    const double everything = space_for_everything();
    const double rung = everything / kRungs;
    add_trivial(std::clamp(log_space_, everything - 7 * rung, everything - rung / 4));
    add(search({log_space_, true, unaided.log_time - kLeastGain}).plan);
    add_robust_plans(rung);
    return std::move(candidates_);
  }

 private:
  SearchResult search(const Goal& goal) {
    if (request_.whole_requests) return search_plan(trivial_.prover, goal, request_);
    if (all_) {
      if (may_lack_moves(request_.query, all_->prover.pmtds())) candidates_.settled_for_less = true;
      SearchResult result = search_plan(all_->prover, goal, request_);
      if (!result.out_of_reach) return result;
      all_.reset();
    }
    return search_induced(goal);
  }

  SearchResult search_induced(Goal goal) {
    candidates_.settled_for_less = true;
    if (induced_.empty()) {
      for (PmtdSet& pmtds : induced_pmtds(request_.query)) {
        induced_.emplace_back(request_, sizes_, std::move(pmtds), solver_, kSecondsForFewPmtds);
      }
    }
    SearchResult best{std::nullopt, goal.useless_log_time, true};
    for (CappedProver& few : induced_) {
      SearchResult result = search_plan(few.prover, goal, request_);
      if (result.plan) goal.useless_log_time = result.log_time - kLeastGain;
      if (result.plan || (best.out_of_reach && !result.out_of_reach)) best = std::move(result);
    }
    return best;
  }

  void add(std::optional<Plan> plan) {
    if (!plan) return;
    const auto is_same = [&](const Plan& known) { return same_plan(known, *plan); };
    if (std::ranges::none_of(candidates_.plans, is_same)) {
      candidates_.plans.push_back(std::move(*plan));
    }
  }

  // What the whole answer takes at worst, going by the atoms' sizes.
  double space_for_everything() {
    const ProofChooser chooser(request_.query, trivial_.prover, 0, false);
    const std::optional<Certificate> whole =
        trivial_.prover.least_space(trivial_.prover.pmtds().stored_views(), chooser.penalties());
    return whole ? whole->log_cost() / static_cast<double>(whole->stored.target_count()) : 0;
  }

  // The trivial PMTDs make the head view as large as it can be, and that answers in one probe.
  void add_trivial(double log_space) {
    // Where no split helps, the only way to use the head view is to store all of it.
    for (const Goal& goal : {Goal{log_space, false}, Goal{2 * log_space + 1, true}}) {
      std::optional<Plan> plan = search_plan(trivial_.prover, goal, request_).plan;
      if (plan && plan->pmtds.back().nodes.front().stored) return add(std::move(plan));
    }
    add(greedy_plan(trivial_.prover, true, request_));
  }

  // Real data is far from the worst case, so the plan for a smaller budget often does better in
  // real bytes. This adds the plan of the least budget that helps, that of the real budget, and one
  // from between them.
  void add_robust_plans(double rung) {
    const double useless = search({std::nullopt, false}).log_time - kLeastGain;
    for (int step = 1; step <= kRungs + 1; ++step) {
      const double least = step * rung + (step > kRungs ? 1 : 0);
      SearchResult first = search({least, false, useless});
      if (first.out_of_reach) return;
      if (!first.plan) continue;
      add(std::move(first.plan));
      const double most = std::clamp(log_space_, least + rung, least + kRungs * rung);
      add(search({most, false, useless}).plan);
      if (most > least + 1.5 * rung) add(search({(least + most) / 2, false, useless}).plan);
      return;
    }
  }

  const PlanRequest& request_;
  LinearSolver& solver_;
  double log_space_;
  Sizes sizes_;
  CappedProver trivial_;
  std::optional<CappedProver> all_;  // until it proves out of reach
  std::list<CappedProver> induced_;  // from then on
  Candidates candidates_;
};

}  // namespace

Candidates plan_candidates(const PlanRequest& request, LinearSolver& solver) {
  return CandidateSearch(request, solver).run();
}

}  // namespace cqap
