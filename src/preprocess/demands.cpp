#include "preprocess/demands.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "panda/steps.h"
#include "panda/yannakakis.h"

namespace cqap {
namespace {

// The threshold of the cells of a proof that has no online side. It is more than any log T.
constexpr double kAlways = 1000;

// The log of a row's weight, where that is a product of powers of single variables' degrees.
struct Weight {
  double constant = 0;
  std::map<std::pair<Var, Grouping>, double> exponents;
};

// One of Threshold::minima, while the degree behind each axis is being chosen.
struct Minimum {
  std::map<Var, Grouping> axes;
  std::vector<Weight> least_of;

  // Refuses a monomial that measures a variable's degree in another grouping than the earlier ones
  // did. That is safe, since a minimum of fewer monomials only stores more.
  bool add(const Weight& monomial) {
    std::map<Var, Grouping> merged = axes;
    for (const auto& [degree, exponent] : monomial.exponents) {
      if (merged.try_emplace(degree.first, degree.second).first->second != degree.second)
        return false;
    }
    axes = std::move(merged);
    least_of.push_back(monomial);
    return true;
  }
};

bool stores_whole_answers(const Join& join) {
  return join.kind == AnswerKind::kCounts || !join.listed().empty() || join.query.access.empty();
}

// Turns each rule of a plan into a staircase if its stored side has the form for that, and
// otherwise into listed steps.
class DemandReader {
 public:
  DemandReader(const Plan& plan, const Join& join, std::uint64_t batch_size, Statistics& statistics)
      : plan_(plan), join_(join), log_batch_(std::log2(batch_size)), statistics_(statistics) {}

  Demands run() {
    for (const Rule& rule : plan_.rules) {
      for (const Proof& proof : rule.proofs) {
        const double alone = proof.log_cost / std::max(proof.online_targets, 1);
        demands_.most_log_limit = std::max(demands_.most_log_limit, alone);
        if (proof.stored_targets > 0) continue;
        demands_.least_log_limit = std::max(demands_.least_log_limit, alone);
      }
      if (rule.proofs.size() > 1 && add_staircase(rule, single_steps(rule))) continue;
      const Proof& proof = rule.proofs.front();
      for (const int step : proof.stored_steps) {
        if (add_staircase(rule, {{&proof, step}})) continue;
        demands_.listed.push_back({view_of(step), step, &proof});
      }
    }
    return std::move(demands_);
  }

 private:
  using ProofSteps = std::vector<std::pair<const Proof*, int>>;

  VarSet view_of(int step) const { return step == kUnitStep ? VarSet() : plan_.steps[step].vars; }

  // The rule's proofs whose stored targets are all one step, each with that step.
  static ProofSteps single_steps(const Rule& rule) {
    ProofSteps found;
    for (const Proof& proof : rule.proofs) {
      const std::vector<int>& steps = proof.stored_steps;
      if (!steps.empty() && std::ranges::count(steps, steps[0]) == std::ssize(steps)) {
        found.emplace_back(&proof, steps[0]);
      }
    }
    return found;
  }

  double log_most(const Grouping& grouping) const {
    return std::log2(statistics_.max_degree(grouping));
  }

  // An upper bound on the weight of a row of the step, in terms of the degrees of `axes`, or
  // nothing if there is none of that form. For a grid the step must be a plain product of
  // variables, since a join through fanouts has far fewer rows than the grid would have cells.
  std::optional<Weight> weight_of(int step, VarSet axes, bool whole_answers) const {
    Weight weight;
    std::map<std::pair<VarSet, Grouping>, double> degrees;
    for (; step != kUnitStep; step = plan_.steps[step].input) {
      if (plan_.steps[step].op != Step::Op::kJoinMeasure) return {};
      const Measure& measure = plan_.steps[step].measure;
      const Grouping grouping = grouping_of(join_, measure);
      const bool share = measure.kind == Measure::Kind::kShare;
      if (!whole_answers && !share && measure.of.size() > 1) return {};
      if (share || measure.key.empty())
        weight.constant -= log_most({grouping.table, {}, grouping.of});
      if (!measure.key.empty()) degrees[{measure.key, grouping}] += share ? 1 : -1;
    }
    for (const auto& [degree, exponent] : degrees) {
      const auto& [key, grouping] = degree;
      if (exponent == 0) continue;
      if (key.size() == 1 && axes.contains(key)) {
        if (exponent > 0) weight.exponents[{key.front(), grouping}] = exponent;
      } else if (join_.kind == AnswerKind::kCounts) {
        weight.constant += std::max(exponent, 0.0) * log_most(grouping);
      } else {
        return {};
      }
    }
    return weight;
  }

  // A proof stores a row that weighs 1 / S or more, where S^s * T^t = cost. This solves for T.
  static Weight threshold_of(Weight weight, const Proof& proof) {
    if (proof.online_targets == 0) return {kAlways, {}};
    const double power = static_cast<double>(proof.stored_targets) / proof.online_targets;
    weight.constant = proof.log_cost / proof.online_targets + power * weight.constant;
    for (auto& entry : weight.exponents) entry.second *= power;
    return weight;
  }

  // An online step that joins the request with one fanout finds every tuple whose degree there is
  // within T. The rule need not store those, whatever they weigh, so the degree caps the threshold.
  void add_degree_caps(const Rule& rule, VarSet axes, Minimum& minimum) const {
    for (const Proof& proof : rule.proofs) {
      for (const int position : proof.online_steps) {
        if (position == kUnitStep) continue;
        const Step& step = plan_.steps[position];
        const Measure& measure = step.measure;
        if (!is_fanout(position) || measure.atom == kRequestAtom || !is_fanout(step.input))
          continue;
        const Step& first = plan_.steps[step.input];
        if (first.input != kUnitStep || first.measure.atom != kRequestAtom) continue;
        if (measure.key.size() != 1 || !axes.contains(measure.key)) continue;
        minimum.add({log_batch_, {{{measure.key.front(), grouping_of(join_, measure)}, 1}}});
      }
    }
  }

  bool is_fanout(int step) const {
    return step != kUnitStep && plan_.steps[step].op == Step::Op::kJoinMeasure &&
           plan_.steps[step].measure.kind == Measure::Kind::kFanout;
  }

  // Demands the cells that every one of the steps would store. Returns false if none of the steps
  // can be described by degrees.
  bool add_staircase(const Rule& rule, const ProofSteps& steps) {
    if (steps.empty()) return false;
    const VarSet view = view_of(steps.front().second);
    const bool whole_answers = view == join_.query.head && stores_whole_answers(join_);
    const VarSet axes = whole_answers ? join_.query.access : view;
    if (!whole_answers && axes.empty()) return false;
    for (const ViewUse& use : uses_of(plan_, join_.query, view)) {
      if (use.key != axes || use.pmtd != ListedView::kShared) return false;
    }
    Minimum minimum;
    for (const auto& [proof, step] : steps) {
      if (const auto weight = weight_of(step, axes, whole_answers))
        minimum.add(threshold_of(*weight, *proof));
    }
    if (minimum.least_of.empty()) return false;
    add_degree_caps(rule, axes, minimum);
    add_minimum(view, whole_answers, axes, std::move(minimum));
    return true;
  }

  void add_minimum(VarSet view, bool whole_answers, VarSet vars, Minimum minimum) {
    std::vector<Grouping> axes;
    for (const Var v : vars)
      axes.push_back(minimum.axes.try_emplace(v, usual_axis(join_, v)).first->second);
    auto demand = std::ranges::find_if(demands_.staircases, [&](const StaircaseDemand& known) {
      return known.view == view && known.threshold.axes == axes;
    });
    if (demand == demands_.staircases.end()) {
      demand = demands_.staircases.insert(demand, {view, whole_answers, {axes, {}}});
    }
    std::vector<Threshold::Monomial>& least_of = demand->threshold.minima.emplace_back();
    for (const Weight& weight : minimum.least_of) {
      least_of.push_back({weight.constant, std::vector<double>(axes.size())});
      for (const auto& [degree, exponent] : weight.exponents) {
        least_of.back().exponents[vars.position(degree.first)] = exponent;
      }
    }
  }

  const Plan& plan_;
  const Join& join_;
  double log_batch_;
  Statistics& statistics_;
  Demands demands_;
};

}  // namespace

// Of the atoms that have `v`, the first with the most other variables.
Grouping usual_axis(const Join& join, Var v) {
  const auto width = [v](VarSet atom) { return atom.contains(v) ? atom.size() : 0; };
  const auto atom = std::ranges::max_element(join.query.atoms, {}, width);
  const auto position = static_cast<int>(atom - join.query.atoms.begin());
  return grouping_of(join, {Measure::Kind::kShare, position, VarSet(v), *atom});
}

Demands demands_of(const Plan& plan, const Join& join, std::uint64_t batch_size,
                   Statistics& statistics) {
  return DemandReader(plan, join, batch_size, statistics).run();
}

// One intersection costs as much as its smallest set. A longer search grows with every degree.
StaircaseDemand costly_requests(const Join& join) {
  const VarSet access = join.query.access;
  const std::size_t count = access.size();
  Threshold threshold{{}, {{}}};
  for (const Var v : access) threshold.axes.push_back(usual_axis(join, v));
  if (count > 0 && join.query.variables == access.size() + 1) {
    for (std::size_t i = 0; i < count; ++i) {
      threshold.minima[0].push_back({0, std::vector<double>(count)});
      threshold.minima[0].back().exponents[i] = 1;
    }
  } else {
    threshold.minima[0].push_back({count == 0 ? kAlways : 0, std::vector<double>(count, 1)});
  }
  return {join.query.head, stores_whole_answers(join), std::move(threshold)};
}

std::vector<ViewUse> uses_of(const Plan& plan, const Cqap& query, VarSet view) {
  std::vector<ViewUse> uses;
  for (int p = 0; std::cmp_less(p, plan.pmtds.size()); ++p) {
    for (int n = 0; std::cmp_less(n, plan.pmtds[p].nodes.size()); ++n) {
      const PmtdNode& node = plan.pmtds[p].nodes[n];
      if (!node.stored || node.view != view) continue;
      const ViewUse use = use_of(plan, p, n, query);
      if (std::ranges::find(uses, use) == uses.end()) uses.push_back(use);
    }
  }
  return uses;
}

}  // namespace cqap
