#include "join/search.h"

#include <algorithm>
#include <limits>

#include "join/tree_search.h"

namespace cqap {
namespace {

const std::vector<Probe>& probes_for(const Stage& part, Var v) {
  return part.anchored.contains(v) ? part.node(v).filters : part.node(v).domains;
}

}  // namespace

bool Search::holds(const Stage& stage) {
  return std::ranges::all_of(
      stage.checks, [&](const AtomCheck& check) { return check.passes(binding, sets_.work); });
}

bool Search::all_exist(const Stage& stage, VarSet except) {
  return std::ranges::all_of(stage.parts, [&](const Stage* part) {
    return part->vars.meets(except) || part_exists(*part);
  });
}

const Stage& Search::part_with(const Stage& stage, VarSet vars) {
  return **std::ranges::find_if(stage.parts,
                                [&](const Stage* part) { return part->vars.meets(vars); });
}

Var Search::narrowest(const Stage& part, VarSet among) {
  if (among.meets(part.anchored)) among = among & part.anchored;
  Var best = among.front();
  if (among.size() == 1) return best;
  Word fewest = std::numeric_limits<Word>::max();
  for (const Var v : among) {
    sets_.work.spend(probes_for(part, v).size());
    for (const Probe& probe : probes_for(part, v)) {
      const Word degree = probe.degree(binding);
      if (degree < fewest) best = v;
      fewest = std::min(fewest, degree);
    }
  }
  return best;
}

// These satisfy each atom that has no other free variable, and include all that satisfy the rest.
Frontier Search::candidates(const Stage& part, Var v, std::size_t enough) {
  return common_values(probes_for(part, v), binding, sets_, enough);
}

bool Search::part_exists(const Stage& part) {
  if (part.tree && part.nodes.size() > 1) return TreeSearch(part, binding, sets_).exists();
  const Scratch::Frame frame(sets_.scratch);
  if (part.tree) return common_values(part.nodes.front().filters, binding, sets_, 1).size > 0;
  const Var v = narrowest(part, part.vars);
  const Stage& rest = stages_.of(part.vars - v);
  return any_value(v, candidates(part, v), [&] { return all_exist(rest, {}); });
}

Frontier Search::part_values(const Stage& part, Var v, std::size_t enough) {
  if (part.nodes.size() == 1) return candidates(part, v, enough);
  if (part.tree) return TreeSearch(part, binding, sets_).values_of(v);
  const Var first = narrowest(part, part.vars);
  const Stage& rest = stages_.of(part.vars - first);
  Slab& found = sets_.scratch.take_for_marks();
  any_value(first, candidates(part, first), [&] {
    if (!all_exist(rest, VarSet(v))) return false;
    Frontier values = first == v ? Frontier::of(IdSet::of({&binding[number(v)], 1}))
                                 : part_values(part_with(rest, VarSet(v)), v, kAll);
    sets_.make_walkable(values);
    sets_.work.spend(values.size);
    found.mark(IdSet::of(values.ids));
    return false;
  });
  return found.marked();
}

Frontier Search::values_of(VarSet free, Var v, std::size_t enough) {
  const Stage& stage = stages_.of(free);
  if (!holds(stage) || !all_exist(stage, VarSet(v))) return {};
  return part_values(part_with(stage, VarSet(v)), v, enough);
}

void Search::list(VarSet free, VarSet wanted, Rows& out) {
  const Stage& stage = stages_.of(free);
  if (holds(stage)) list_parts(stage, wanted, out);
}

void Search::list_parts(const Stage& stage, VarSet wanted, Rows& out) {
  const VarSet open = wanted & stage.vars;
  if (!all_exist(stage, open)) return;
  if (open.empty()) {
    out.resize(out.size() + 1);
    gather(binding, wanted, out[out.size() - 1]);
    sets_.work.credit_rows(1);
    return;
  }
  VarSet rest;
  for (const Stage* part : stage.parts) rest |= part->vars.meets(open) ? part->vars : VarSet();
  const Scratch::Frame frame(sets_.scratch);
  const Stage& part = part_with(stage, open);
  const Var v = narrowest(part, open & part.vars);
  // The last variable's values are exact. Any other's are checked once it is bound.
  const bool exact = open.size() == 1 || part.tree || !part.anchored.contains(v);
  const Stage& next = stages_.of(open.size() == 1 ? VarSet() : rest - v);
  any_value(v, exact ? part_values(part, v, kAll) : candidates(part, v), [&] {
    list_parts(next, wanted, out);
    return false;
  });
}

}  // namespace cqap
