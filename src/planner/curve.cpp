#include "planner/curve.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "planner/curve_search.h"
#include "planner/moves.h"
#include "planner/notation.h"

namespace cqap {
namespace {

// Exponents are counted in this many parts of log D. It is 7!, so every fraction with a denominator
// up to 10 is exact.
constexpr std::int64_t kUnit = 5040;
// Far more than any real batch, and small enough that the rationals cannot overflow.
constexpr double kMaxLogBatch = 64;

// These caps are a choice of how long a user should wait for cqap_tradeoff.
constexpr std::int64_t kStepsToEnumerate = Effort::kSecond / 3;
constexpr std::int64_t kStepsForAllPmtds = 6 * Effort::kSecond;
constexpr std::int64_t kStepsForFewPmtds = Effort::kSecond;

// Rounds up, so that the curve stays a bound.
double in_units(double exponent) { return std::max(0.0, std::ceil(exponent * kUnit - 1e-6)); }

double checked_units(double exponent, const std::string& name) {
  if (!(exponent >= 0 && exponent <= kMaxLogBatch)) {
    throw Error(ErrorCode::kInvalidArgument, name + " must be between 0 and 64",
                "It is an exponent: 1 stands for as many as the input has rows.");
  }
  return in_units(exponent);
}

Sizes batch_sizes(const CurveRequest& request) {
  Sizes sizes;
  sizes.log_batch = checked_units(request.log_batch, "log_batch");
  if (request.log_batch_degree) {
    sizes.log_batch_degree = checked_units(*request.log_batch_degree, "log_batch_degree");
  }
  return sizes;
}

LogDegree branch_degrees(const CurveQuery& branch, double input_rows) {
  if (!branch.max_degree) return [](int, VarSet, VarSet) { return static_cast<double>(kUnit); };
  return [bits = remembered_log_degree(branch.max_degree),
          input_bits = std::log2(std::max(2.0, input_rows))](int atom, VarSet key, VarSet of) {
    return in_units(bits(atom, key, of) / input_bits);
  };
}

// Raises the curve to each branch in turn, with as many PMTDs as the effort allows.
class UnionCurve {
 public:
  UnionCurve(const CurveRequest& request, LinearSolver& solver)
      : request_(request),
        solver_(solver),
        sizes_(batch_sizes(request)),
        reading_{std::llround(sizes_.log_batch), 0, 1},
        worst_(reading_) {
    for (const CurveQuery& branch : request.branches) add(branch);
  }

  Curve corners() const {
    Curve curve{{}, settled_for_less_};
    const Line* before = nullptr;
    for (const auto& [from, line] : worst_.pieces()) {
      if (before != nullptr && before->at(from) != line.at(from)) {
        curve.corners.push_back(
            {exponent(from), exponent(before->at(from)), "S = " + sizes_text(0, from)});
      }
      curve.corners.push_back({exponent(from), exponent(line.at(from)), formula(line)});
      before = &line;
    }
    return curve;
  }

 private:
  void add(const CurveQuery& branch) {
    const Cqap& query = branch.query;
    sizes_.log_degree = branch_degrees(branch, request_.input_rows);
    std::optional<Envelope> raised;
    if (!request_.whole_requests) {
      Effort effort = share_of(kStepsToEnumerate);
      if (std::optional<PmtdSet> all = all_pmtds(query, effort)) {
        settled_for_less_ = settled_for_less_ || may_lack_moves(query, *all);
        raised = sweep(query, std::move(*all), kStepsForAllPmtds);
      }
    }
    worst_ = raised ? std::move(*raised) : with_few_pmtds(query);
  }

  // Each set of PMTDs gives a plan by itself, so the best of them counts in each space.
  Envelope with_few_pmtds(const Cqap& query) {
    Effort effort = share_of(kStepsForFewPmtds);
    Prover trivial(query, sizes_, trivial_pmtds(query), solver_, effort);
    const std::vector<ViewMask>& both = trivial.pmtds().masks;
    Envelope lowest = worst_;
    lowest.raise_to(rule_curve(trivial, both.front() | both.back(), reading_));
    settled_for_less_ = settled_for_less_ || !request_.whole_requests || effort.exhausted();
    if (request_.whole_requests) return lowest;
    for (PmtdSet& pmtds : induced_pmtds(query)) {
      if (const auto curve = sweep(query, std::move(pmtds), kStepsForFewPmtds))
        lowest.lower_to(*curve);
    }
    return lowest;
  }

  std::optional<Envelope> sweep(const Cqap& query, PmtdSet pmtds, std::int64_t steps) const {
    Effort effort = share_of(steps);
    Prover prover(query, sizes_, std::move(pmtds), solver_, effort);
    return worst_rule_curve(prover, worst_, reading_);
  }

  Effort share_of(std::int64_t steps) const {
    return Effort(steps / std::ssize(request_.branches));
  }

  static double exponent(const Rational& units) {
    return boost::rational_cast<double>(units / Rational(kUnit));
  }

  // The product that comes to `units` and has the batch this many times.
  std::string sizes_text(Rational batch_power, const Rational& units) const {
    if (sizes_.log_batch == 0) batch_power = 0;
    Monomial sizes;
    const auto times = [&](const char* base, const Rational& power) {
      sizes.times(base, static_cast<std::int64_t>(power.numerator()),
                  static_cast<std::int64_t>(power.denominator()));
    };
    times("Q", batch_power);
    times("D", (units - batch_power * reading_.intercept) / Rational(kUnit));
    return sizes.text();
  }

  std::string formula(const Line& line) const {
    const Rational time_power(line.slope.denominator());
    Monomial spent;
    spent.times("S", static_cast<std::int64_t>(line.slope.numerator()))
        .times("T", static_cast<std::int64_t>(line.slope.denominator()));
    return spent.text() + " = " +
           sizes_text(line.batch_power * time_power, line.intercept * time_power);
  }

  const CurveRequest& request_;
  LinearSolver& solver_;
  Sizes sizes_;
  Line reading_;  // no answer takes less than reading the batch
  Envelope worst_;
  bool settled_for_less_ = false;
};

}  // namespace

Curve tradeoff_curve(const CurveRequest& request, LinearSolver& solver) {
  return UnionCurve(request, solver).corners();
}

}  // namespace cqap
