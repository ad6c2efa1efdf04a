#include "panda/bound.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "panda/panda.h"

namespace cqap {
namespace {

VarSet vars_of(const Plan& plan, int step) {
  return step == kUnitStep ? VarSet() : plan.steps[step].vars;
}

// Adds the work of the online steps, and returns the most rows of each.
std::map<int, double> bound_steps(const Plan& plan, const WorkFacts& facts, double& work) {
  const double most = std::floor(facts.limit / kSlack / kSlack);
  std::map<int, double> rows{{kUnitStep, 1}};
  for (const int s : steps_behind(plan, online_targets(plan))) {
    const Step& step = plan.steps[s];
    const double in = rows[step.input];
    if (step.op == Step::Op::kMarginal) {
      rows[s] = step.vars.empty() ? 1 : in;
      work += in;
    } else if (step.op == Step::Op::kJoinGiven) {
      rows[s] = std::min(most, in * rows[step.other]);
      work += 2 * rows[step.other] + in + rows[s];
    } else if (step.measure.atom == kRequestAtom) {
      rows[s] = std::max(in, std::min(most, in * facts.requests));
      work += 4 * facts.requests + in + rows[s];
    } else {
      rows[s] = std::min(most, in * facts.most_rows(step.measure));
      // A bitmap of the input has at most two words for each member.
      work += in + (step.measure.kind == Measure::Kind::kShare ? 1 : 2) * rows[s];
    }
  }
  return rows;
}

// The work of Online Yannakakis on one PMTD, given the most rows of each T-view.
double bound_pmtd(const Plan& plan, int pmtd, const Cqap& query, const WorkFacts& facts,
                  const std::map<VarSet, double>& views) {
  const std::vector<PmtdNode>& nodes = plan.pmtds[pmtd].nodes;
  std::vector<double> children(nodes.size());  // the work of probing them all
  double work = 0;
  for (int n = static_cast<int>(nodes.size()) - 1; n >= 0; --n) {
    double probe = 1;
    if (nodes[n].stored) {
      probe = facts.probe_work(use_of(plan, pmtd, n, query)) + children[n];
    } else {
      const auto view = views.find(nodes[n].view);
      if (view == views.end()) return 0;
      work += view->second * (1 + children[n]);
    }
    if (n == 0) {
      work += probe * facts.requests;
    } else {
      children[nodes[n].parent] += probe;
    }
  }
  return work;
}

}  // namespace

double panda_work(const Plan& plan, AnswerKind kind, const Cqap& query, const WorkFacts& facts) {
  double work = 0;
  std::map<int, double> rows = bound_steps(plan, facts, work);
  const std::vector<AtomSet> unchecked = unchecked_atoms(plan, query);
  std::map<VarSet, double> views;
  for (const int step : online_targets(plan)) {
    const AtomSet checks = step == kUnitStep ? AtomSet() : unchecked[step];
    const std::size_t asks = checks[kRequestBit] ? 1 : 0;
    work += rows[step] * static_cast<double>(1 + asks + AtomCheck::kWork * (checks.count() - asks));
    views[vars_of(plan, step)] += rows[step];
  }
  if (kind == AnswerKind::kCounts) return work + 2 * views[query.all()];
  for (int pmtd = 0; std::cmp_less(pmtd, plan.pmtds.size()); ++pmtd) {
    work += bound_pmtd(plan, pmtd, query, facts, views);
  }
  return work;
}

double panda_work_within(double bound, double head_probe) {
  return std::floor((bound - head_probe) / request_bound(0.0, 1.0));
}

std::uint64_t work_bound(const Join& join, const BranchManifest& branch) {
  const VarSet access = join.query.access;
  std::uint64_t probes = branch.answers.size() * answers_probe_work(access);
  for (const Grid& grid : branch.grids) probes += grid.view == access ? grid_probe_work(access) : 0;
  const std::uint64_t fallback = std::min(branch.fallback_work(), Work::kUnlimited / 2);
  return std::min(request_bound(probes, fallback), Work::kUnlimited);
}

}  // namespace cqap
