#include "panda/panda.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <utility>

namespace cqap {
namespace {

// The query's atoms, and last the request.
using AtomSet = std::bitset<kMaxAtoms + 1>;
constexpr int kRequestBit = kMaxAtoms;

AtomSet atoms_within(const Cqap& query, VarSet vars) {
  AtomSet atoms;
  for (std::size_t a = 0; a < query.atoms.size(); ++a) atoms[a] = vars.contains(query.atoms[a]);
  atoms[kRequestBit] = vars.contains(query.access);
  return atoms;
}

// For each step, the atoms within its variables that its rows did not come from.
std::vector<AtomSet> unchecked_atoms(const Plan& plan, const Cqap& query) {
  std::vector<AtomSet> sure;
  std::vector<AtomSet> unchecked;
  for (const Step& step : plan.steps) {
    AtomSet atoms = step.input == kUnitStep ? AtomSet() : sure[step.input];
    if (step.op == Step::Op::kJoinGiven && step.other != kUnitStep) atoms |= sure[step.other];
    if (step.op == Step::Op::kJoinMeasure && step.measure.kind == Measure::Kind::kFanout) {
      const bool request = step.measure.atom == kRequestAtom;
      if (step.measure.of == (request ? query.access : query.atoms[step.measure.atom])) {
        atoms.set(request ? kRequestBit : step.measure.atom);
      }
    }
    sure.push_back(atoms & atoms_within(query, step.vars));
    unchecked.push_back(~atoms & atoms_within(query, step.vars));
  }
  return unchecked;
}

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
      rows[s] = in;
      work += 4 + 2 * in;
    } else {
      rows[s] = std::min(most, in * facts.most_rows(step.measure));
      // A bitmap of the input has at most two words for each member.
      work += in + (step.measure.kind == Measure::Kind::kShare ? 1 : 2) * rows[s];
    }
  }
  return rows;
}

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
    (n == 0 ? work : children[nodes[n].parent]) += probe;
  }
  return work;
}

}  // namespace

Panda::Panda(Plan plan, AnswerKind kind, const Join& join, const Input& input,
             MeasureSource& measures, const StoredViews& stored)
    : plan_(std::move(plan)),
      kind_(kind),
      join_(join),
      input_(input),
      measures_(measures),
      stored_(stored) {
  const std::vector<AtomSet> unchecked = unchecked_atoms(plan_, join.query);
  for (const int step : online_targets(plan_)) {
    Feed& feed = feeds_.emplace_back(Feed{step, false, {}});
    if (step == kUnitStep) continue;
    feed.checks_request = unchecked[step][kRequestBit];
    for (std::size_t a = 0; a < join.atoms.size(); ++a) {
      if (unchecked[step][a]) feed.checks.emplace_back(input, join, a);
    }
  }
}

TViews Panda::fill(const Rows& requests, double limit, Work& work) const {
  RowSet asked(requests.width());
  for (std::size_t i = 0; i < requests.size(); ++i) asked.add(requests[i]);
  StepRunner runner(plan_, join_, measures_, requests, limit, work);
  TViews views;
  Binding binding{};
  const auto passes = [&](const AtomCheck& check) { return check.passes(binding, work); };
  for (const Feed& feed : feeds_) {
    const WeightedRows& found = runner.run(feed.step);
    RowSet& view = views.try_emplace(found.vars, found.vars.size()).first->second;
    const CacheScope cache;
    for (std::size_t i = 0; i < found.rows.size(); ++i) {
      work.spend(feed.checks_request ? 2 : 1);
      scatter(found.rows[i], found.vars, binding);
      Binding request;
      gather(binding, join_.query.access, request.data());
      if (feed.checks_request && asked.find(request.data()) == RowSet::kAbsent) continue;
      if (std::ranges::all_of(feed.checks, passes)) view.add(found.rows[i]);
      cache.relieve();
    }
  }
  return views;
}

// The plan has only the trivial PMTDs, so the one T-view is the whole join of the requests.
void Panda::count(const TViews& views, Work& work, HeadRows& out) const {
  const Cqap& query = join_.query;
  const auto view = views.find(query.all());
  if (view == views.end()) return;
  const VarSet told_apart = query.head | join_.counted;
  RowSet seen(told_apart.size());
  Binding binding{};
  Binding row;
  for (std::size_t i = 0; i < view->second.size(); ++i) {
    work.spend(2);
    scatter(view->second.rows()[i], query.all(), binding);
    gather(binding, told_apart, row.data());
    const std::size_t known = seen.size();
    if (seen.add(row.data()) < known) continue;
    gather(binding, query.head, row.data());
    const Word group = out.rows.add(row.data());
    out.counts.resize(out.rows.size());
    out.counts[group] = plus(out.counts[group], duplicates(join_, input_, binding, told_apart, {}));
  }
}

HeadRows Panda::answer(const Rows& requests, double limit, Work& work) const {
  const Cqap& query = join_.query;
  HeadRows out{RowSet(query.head.size()), {}};
  const TViews views = fill(requests, limit, work);
  if (kind_ == AnswerKind::kCounts) {
    count(views, work, out);
    return out;
  }
  for (int pmtd = 0; std::cmp_less(pmtd, plan_.pmtds.size()); ++pmtd) {
    if (query.head == query.access && out.rows.size() == requests.size()) break;
    Yannakakis(plan_, pmtd, query, stored_, work).run(views, requests, out.rows);
  }
  return out;
}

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

}  // namespace cqap
