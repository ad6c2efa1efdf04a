#include "join/sweep.h"

#include <algorithm>

#include "join/tally.h"

namespace cqap {
namespace {

const Subjoin& free_stage(Search& search) {
  return search.subjoin(search.join().query.all() - search.join().query.access);
}

}  // namespace

std::optional<Var> Sweep::root(Search& search) {
  const Join& join = search.join();
  const Subjoin& subjoin = free_stage(search);
  if (join.kind == AnswerKind::kCounts || join.listed().size() > 1) return {};
  if (subjoin.parts.size() != 1 || !subjoin.tree) return {};
  if (!join.listed().empty()) return join.listed().front();
  // Strip off the leaves, until one or two variables are left.
  VarSet left = subjoin.vars;
  while (left.size() > 2) {
    VarSet leaves;
    for (const Var v : left) {
      if ((subjoin.node(v).neighbors & left).size() == 1) leaves |= v;
    }
    left = left - leaves;
  }
  return left.front();
}

Sweep::Sweep(Search& search)
    : search_(search), sets_(search.sets()), subjoin_(free_stage(search)) {}

void Sweep::answer(Answer& out) {
  ++search_tally.sweeps;
  if (!search_.holds(subjoin_)) return;
  const Scratch::Frame frame(sets_.scratch);
  const std::span<Id> ids = values(root(search_).value_or(Var()), {});
  if (search_.join().listed().empty()) {
    out.rows = ids.empty() ? 0 : 1;
    return;
  }
  std::ranges::sort(ids);
  out.ids.assign(ids.begin(), ids.end());
  out.rows = ids.size();
}

// The values of `v` that have a solution in the part of the tree that hangs from it.
std::span<Id> Sweep::values(Var v, VarSet above) {
  const Subjoin::Node& node = subjoin_.node(v);
  VarSet children = node.neighbors - above;
  std::span<Id> ids;
  if (!node.filters.empty() || children.empty()) {
    ProbedSets probed(subjoin_.probes(v), search_.binding, sets_.work);
    const std::span<IdSet> sets = probed.all();
    std::ranges::sort(sets, {}, &IdSet::count);
    ids = list(sets.front());
    for (const IdSet& set : sets.subspan(1)) ids = keep(ids, set);
  } else {
    ids = sets_.copy(push(children.front(), v, above).ids);
    children -= children.front();
  }
  for (const Var child : children) {
    if (!ids.empty()) ids = keep(ids, push(child, v, above).test);
  }
  return ids;
}

std::span<Id> Sweep::list(const IdSet& set) {
  sets_.work.spend(set.length());
  Slab& slab = sets_.scratch.take_for_marks();
  slab.mark(set);
  return sets_.copy(slab.marked().ids);
}

std::span<Id> Sweep::keep(std::span<Id> ids, const IdSet& allowed) {
  sets_.work.spend(ids.size());
  const auto dropped = std::ranges::remove_if(ids, [&](Id id) { return !allowed.contains(id); });
  return ids.first(ids.size() - dropped.size());
}

Frontier Sweep::push(Var from, Var to, VarSet above) {
  const std::span<const Id> sources = values(from, above | to);
  const Probe& step = subjoin_.edge(from, to).step;
  Slab& reached = sets_.scratch.take_for_marks();
  const CacheScope cache;
  for (const Id id : sources) {
    search_.binding[number(from)] = id;
    const IdSet next = step.find(search_.binding);
    sets_.work.spend(1 + next.length());
    reached.mark(next);
    cache.relieve();
  }
  return reached.marked();
}

}  // namespace cqap
