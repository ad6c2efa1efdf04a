#include "planner/plan_search.h"

#include <algorithm>
#include <utility>

#include "planner/notation.h"
#include "planner/proof_choice.h"
#include "planner/rule_search.h"
#include "planner/step_table.h"

namespace cqap {
namespace {

// Each rule adds online steps, so past this the constant in the bound eats what the exponent gains.
constexpr std::size_t kMaxRules = 100;

// The PMTDs of a plan, as indexes into the prover's, and the proofs of each of its rules.
struct PartialPlan {
  std::vector<std::size_t> pmtds;
  std::vector<std::vector<WrittenProof>> rules;
};

std::vector<std::size_t> usable_pmtds(const PmtdSet& set, bool may_store) {
  std::vector<std::size_t> usable;
  for (std::size_t i = 0; i < set.masks.size(); ++i) {
    if (may_store || (set.masks[i] & set.stored_views()) == 0) usable.push_back(i);
  }
  return usable;
}

std::vector<ViewMask> pmtd_masks(const PartialPlan& partial, const Prover& prover) {
  std::vector<ViewMask> masks;
  masks.reserve(partial.pmtds.size());
  for (const std::size_t i : partial.pmtds) masks.push_back(prover.pmtds().masks[i]);
  return masks;
}

// Erases from the back each mask, with its item, for as long as `still_right` holds without it.
template <typename T, typename Check>
void erase_needless(std::vector<T>& items, std::vector<ViewMask>& masks, Check still_right) {
  for (std::ptrdiff_t i = std::ssize(masks) - 1; i >= 0; --i) {
    const ViewMask mask = masks[i];
    masks.erase(masks.begin() + i);
    if (still_right()) {
      items.erase(items.begin() + i);
    } else {
      masks.insert(masks.begin() + i, mask);
    }
  }
}

// Drops the slowest rules first. What is left has no view that a PMTD does not use.
void prune(PartialPlan& partial, const Prover& prover, double log_space) {
  std::ranges::stable_sort(partial.rules, {}, [&](const std::vector<WrittenProof>& rule) {
    return rule.front().log_time(log_space);
  });
  std::vector<ViewMask> pmtds = pmtd_masks(partial, prover);
  std::vector<ViewMask> rules;
  rules.reserve(partial.rules.size());
  for (const auto& rule : partial.rules) rules.push_back(prover.views_of(rule.front().certificate));
  const auto settled = [&] { return all_settled(pmtds, rules, prover.effort()); };
  erase_needless(partial.rules, rules, settled);
  erase_needless(partial.pmtds, pmtds, settled);
}

std::vector<int> copy_outputs(const Program& program, StepTable& steps) {
  std::vector<int> outputs;
  outputs.reserve(program.outputs.size());
  for (const int output : program.outputs) outputs.push_back(steps.copy(program.steps, output));
  std::ranges::sort(outputs);
  return outputs;
}

Plan assemble(const PartialPlan& partial, const Prover& prover, const Names& names) {
  // Covers the rounding of the logarithms and of their sum.
  constexpr double kRoundUp = 1 + 1e-12;
  Plan plan;
  for (const std::size_t i : partial.pmtds) plan.pmtds.push_back(prover.pmtds().pmtds[i]);
  StepTable steps;
  for (const std::vector<WrittenProof>& proofs : partial.rules) {
    Rule& rule = plan.rules.emplace_back();
    std::vector<const Certificate*> certificates;
    for (const auto& [certificate, stored, online] : proofs) {
      certificates.push_back(&certificate);
      rule.proofs.push_back({static_cast<int>(certificate.stored.target_count()),
                             static_cast<int>(certificate.online.target_count()),
                             certificate.log_cost() * kRoundUp, copy_outputs(stored, steps),
                             copy_outputs(online, steps)});
    }
    rule.description = describe_rule(certificates, names);
  }
  plan.steps = steps.steps();
  return plan;
}

}  // namespace

SearchResult search_plan(Prover& prover, const Goal& goal, const PlanRequest& request) {
  const double log_space = goal.log_space.value_or(0);
  ProofChooser chooser(request.query, prover, log_space, goal.use_degrees);
  PartialPlan partial{usable_pmtds(prover.pmtds(), goal.log_space.has_value()), {}};
  std::vector<ViewMask> proved;
  SearchResult result;
  const auto settle = [&](ViewMask rule) {
    WrittenProof proof = chooser.best(rule);
    result.log_time = std::max(result.log_time, proof.log_time(log_space));
    proved.push_back(prover.views_of(proof.certificate));
    partial.rules.emplace_back().push_back(std::move(proof));
    return result.log_time < goal.useless_log_time && proved.size() <= kMaxRules;
  };
  const bool settled = settle_rules(pmtd_masks(partial, prover), proved, prover.effort(), settle);
  if (settled) prune(partial, prover, log_space);
  result.out_of_reach = prover.effort().exhausted() || proved.size() > kMaxRules;
  if (!settled || result.out_of_reach) return result;
  for (std::vector<WrittenProof>& rule : partial.rules) {
    for (WrittenProof& other : chooser.alternatives(rule.front())) rule.push_back(std::move(other));
  }
  result.plan = assemble(partial, prover, request.names);
  return result;
}

Plan greedy_plan(Prover& prover, bool stored, const PlanRequest& request) {
  ProofChooser chooser(request.query, prover, 0, true);
  const PmtdSet& set = prover.pmtds();
  const ViewMask unwanted = stored ? ~set.stored_views() : set.stored_views();
  std::size_t first = 0;
  while ((set.masks.at(first) & unwanted) != 0) ++first;
  PartialPlan partial{{first}, {}};
  for (ViewMask left = set.masks[first]; left != 0; left &= left - 1) {
    partial.rules.emplace_back().push_back(chooser.greedy(ViewMask{1} << std::countr_zero(left)));
  }
  return assemble(partial, prover, request.names);
}

}  // namespace cqap
