#include "planner/curve_search.h"

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "planner/rule_search.h"

namespace cqap {
namespace {

// A rough estimate of the Effort of comparing two lines in 128-bit rationals.
constexpr std::int64_t kStepsPerComparison = 500;

// Charges for each move and constraint, but far less than a unit of size. That keeps the program
// bounded at the very space in which a rule's S-views fit whole.
Penalties brevity() {
  constexpr double kPrice = 1e-4;
  return {kPrice, [](const Constraint&) { return kPrice; }};
}

Rational cost_of(const Certificate& proof) { return {std::llround(proof.log_cost())}; }

Line line_of(const Certificate& proof, const Prover& prover) {
  const Rational targets(proof.online.target_count());
  return {cost_of(proof) / targets, Rational(proof.stored.target_count()) / targets,
          Rational(proof.batch_terms()) / targets, prover.views_of(proof)};
}

// A rule's curve is the lowest of its proofs' lines, and so concave. Where two of its tangents
// cross there is either a corner or a lower line.
struct TangentSearch {
  Prover& prover;
  ViewMask rule;

  Line tangent(const Rational& log_space, const Line& known) const {
    const std::optional<Certificate> proof =
        prover.least_time(rule, boost::rational_cast<double>(log_space), brevity());
    if (!proof || proof->online.targets.empty()) return known;
    const Line line = line_of(*proof, prover);
    return line.at(log_space) < known.at(log_space) ? line : known;
  }

  // `curve` follows `left` at `from`, and is to reach `right` by `to`.
  void trace(const Rational& from, const Line& left, const Rational& to, const Line& right,
             Envelope& curve) const {
    const std::optional<Rational> cross = crossing(left, right);
    if (!cross || *cross < from || *cross > to) return;
    const Line middle = *cross == from || *cross == to ? left : tangent(*cross, left);
    if (middle.same_bound(left)) return curve.append(*cross, right);
    trace(from, left, *cross, middle, curve);
    trace(*cross, middle, to, right, curve);
  }
};

// Sweeps log S from 0 upward. A piece of the envelope is final once every rule has a proof that
// stays at or below it, and until then each open rule either raises it or yields such a proof.
class Sweep {
 public:
  Sweep(Prover& prover, Envelope at_least, const Line& stored_whole)
      : prover_(prover), stored_whole_(stored_whole), worst_(std::move(at_least)) {}

  std::optional<Envelope> run() {
    while (!prover_.effort().exhausted()) {
      bound_ = worst_.line_at(from_);
      to_ = worst_.end_after(from_);
      if (!settle_piece() || prover_.effort().exhausted()) continue;
      if (!to_) return std::move(worst_);
      from_ = *to_;
    }
    return std::nullopt;
  }

 private:
  bool settle_piece() {
    std::vector<ViewMask> proofs;
    proofs.reserve(curves_.size());
    for (const auto& [rule, curve] : curves_) proofs.push_back(views_below_bound(curve));
    return settle_rules(prover_.pmtds().masks, proofs, prover_.effort(), [&](ViewMask rule) {
      const Envelope& curve =
          curves_.emplace(rule, rule_curve(prover_, rule, stored_whole_)).first->second;
      prover_.effort().spend(20 * kStepsPerComparison * std::ssize(worst_.pieces()));
      worst_.raise_to(curve);
      proofs.push_back(views_below_bound(curve));
      return worst_.line_at(from_).same_bound(bound_) && worst_.end_after(from_) == to_;
    });
  }

  // Views with which any rule stays under the current piece, as `curve` does. They are those of one
  // proof if possible, since fewer views settle more rules.
  ViewMask views_below_bound(const Envelope& curve) const {
    ViewMask all = 0;
    for (std::optional<Rational> at = from_; at && (!to_ || *at < *to_);
         at = curve.end_after(*at)) {
      prover_.effort().spend(5 * kStepsPerComparison);
      const Line& line = curve.line_at(*at);
      // A proof that stores a rule whole says nothing of smaller spaces.
      const bool applies = *at == from_ || (line.views & ~prover_.pmtds().stored_views()) != 0;
      if (applies && stays_below(line)) return line.views;
      all |= line.views;
    }
    return all;
  }

  bool stays_below(const Line& line) const {
    return line.at(from_) <= bound_.at(from_) && (!to_ || line.at(*to_) <= bound_.at(*to_));
  }

  Prover& prover_;
  Line stored_whole_;
  Envelope worst_;
  std::map<ViewMask, Envelope> curves_;
  Rational from_;
  std::optional<Rational> to_;
  Line bound_;
};

}  // namespace

Envelope rule_curve(Prover& prover, ViewMask rule, const Line& stored_whole) {
  const TangentSearch search{prover, rule};
  const Line first = search.tangent(0, line_of(prover.greedy_cover(rule), prover));
  Envelope curve(first);
  const std::optional<Certificate> whole = prover.least_space(rule, brevity());
  if (!whole) return curve;
  const Rational end = cost_of(*whole) / Rational(whole->stored.target_count());
  search.trace(0, first, end, search.tangent(end, first), curve);
  Line last = stored_whole;
  last.views = prover.views_of(*whole);
  curve.append(end, last);
  return curve;
}

std::optional<Envelope> worst_rule_curve(Prover& prover, Envelope at_least,
                                         const Line& stored_whole) {
  return Sweep(prover, std::move(at_least), stored_whole).run();
}

}  // namespace cqap
