#include "join/search.h"

#include <algorithm>
#include <limits>

#include "join/tree_search.h"

namespace cqap {

bool Search::holds(const Subjoin& subjoin) {
  return std::ranges::all_of(
      subjoin.checks, [&](const AtomCheck& check) { return check.passes(binding, sets_.work); });
}

bool Search::all_exist(const Subjoin& subjoin, VarSet except) {
  return std::ranges::all_of(subjoin.parts, [&](const Subjoin* part) {
    return part->vars.meets(except) || part_exists(*part);
  });
}

Var Search::narrowest(const Subjoin& part, VarSet among) {
  if (among.meets(part.anchored)) among = among & part.anchored;
  Var best = among.front();
  if (among.size() == 1) return best;
  Word fewest = std::numeric_limits<Word>::max();
  for (const Var v : among) {
    sets_.work.spend(part.probes(v).size());
    for (const Probe& probe : part.probes(v)) {
      const Word degree = probe.degree(binding);
      if (degree < fewest) best = v;
      fewest = std::min(fewest, degree);
    }
  }
  return best;
}

Frontier Search::candidates(const Subjoin& part, Var v) {
  const Frontier values = common_values(part.probes(v), binding, sets_);
  return is_tested(v) ? selection_->keep(v, values) : values;
}

Frontier Search::candidates_among(const Subjoin& part, Var v, Frontier values) {
  ProbedSets filters(part.node(v).filters, binding, sets_.work);
  for (const IdSet& filter : filters.all()) values = sets_.both(values, Frontier::of(filter));
  return is_tested(v) ? selection_->keep(v, values) : values;
}

std::size_t Search::count_candidates(const Subjoin& part, Var v) {
  if (is_tested(v)) return candidates(part, v).size;
  return sets_.count_common(ProbedSets(part.probes(v), binding, sets_.work).all());
}

Frontier Search::first_candidates(const Subjoin& part, Var v, std::size_t enough) {
  if (is_tested(v)) {
    return selection_->keep(v, common_values(part.probes(v), binding, sets_), enough);
  }
  return sets_.first_common(ProbedSets(part.probes(v), binding, sets_.work).all(), enough);
}

Frontier Search::last_candidates(const Subjoin& part, Var v, std::size_t enough) {
  if (is_tested(v)) return candidates(part, v);
  return sets_.end_of_common(ProbedSets(part.probes(v), binding, sets_.work).all(), enough, true);
}

bool Search::part_exists(const Subjoin& part) {
  if (part.tree && part.nodes.size() > 1) {
    return TreeSearch(part, binding, sets_, selection_).exists();
  }
  const Scratch::Frame frame(sets_.scratch);
  if (part.tree) return first_candidates(part, part.vars.front(), 1).size > 0;
  return any_step(part, part.vars, [&](Var, const Subjoin& rest) { return all_exist(rest, {}); });
}

Frontier Search::part_values(const Subjoin& part, Var v) {
  if (part.nodes.size() == 1) return candidates(part, v);
  if (part.tree) return TreeSearch(part, binding, sets_, selection_).values_of(v);
  Union found(sets_);
  any_step(part, part.vars, [&](Var bound, const Subjoin& rest) {
    if (!all_exist(rest, VarSet(v))) return false;
    const Frontier values = bound == v ? Frontier::of(IdSet::of({&binding[number(v)], 1}))
                                       : part_values(rest.part_with(VarSet(v)), v);
    found.add(values.walkable() ? IdSet::of(values.ids) : values.test);
    return false;
  });
  return found.finish();
}

Frontier Search::values_of(VarSet free, Var v, std::size_t enough, bool from_end) {
  const Subjoin& whole = subjoin(free);
  if (!holds(whole) || !all_exist(whole, VarSet(v))) return {};
  const Subjoin& part = whole.part_with(VarSet(v));
  if (part.nodes.size() > 1 || enough == kAll) return part_values(part, v);
  return from_end ? last_candidates(part, v, enough) : first_candidates(part, v, enough);
}

void Search::list(VarSet free, VarSet wanted, Rows& out) {
  const Subjoin& whole = subjoin(free);
  if (holds(whole)) list_parts(whole, wanted, out);
}

void Search::list_parts(const Subjoin& left, VarSet wanted, Rows& out) {
  const VarSet open = wanted & left.vars;
  if (!all_exist(left, open)) return;
  if (open.empty()) {
    out.resize(out.size() + 1);
    gather(binding, wanted, out[out.size() - 1]);
    sets_.work.credit_rows(1);
    return;
  }
  VarSet rest;
  for (const Subjoin* part : left.parts) rest |= part->vars.meets(open) ? part->vars : VarSet();
  const Scratch::Frame frame(sets_.scratch);
  const Subjoin& part = left.part_with(open);
  const Var v = narrowest(part, open & part.vars);
  // The last variable's values are exact. Any other's are checked once it is bound.
  const bool exact = open.size() == 1 || part.tree || !part.anchored.contains(v);
  const Subjoin& next = subjoin(open.size() == 1 ? VarSet() : rest - v);
  any_value(v, exact ? part_values(part, v) : candidates(part, v), [&] {
    list_parts(next, wanted, out);
    return false;
  });
}

}  // namespace cqap
