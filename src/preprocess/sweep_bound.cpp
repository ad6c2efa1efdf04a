// Follows Sweep line by line. The work of pushing a variable's values along an atom is a sum of
// weights, one for each value. Whatever the request, those values are all in one set of a filter,
// and all reached from a child's values. So the sum is at most that of the heaviest such set, and
// at most the like sum over the child, each of whose values weighs as much as all that it reaches.
#include "preprocess/sweep_bound.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "join/sweep.h"

namespace cqap {
namespace {

// Reading a set of the input copy takes at most this much for each member: see kBitmapBias.
constexpr double kWorkPerMember = 3;

// By id. A weight that has reached kTooHeavy stands for any greater one too.
using Weights = Buffer<Word>;
constexpr Word kTooHeavy = std::numeric_limits<Word>::max();

double as_bound(Word weight) {
  return weight == kTooHeavy ? std::numeric_limits<double>::infinity() : weight;
}

class SweepBound {
 public:
  SweepBound(BuildState& build, const Join& join, const Subjoin& subjoin)
      : build_(build), join_(join), subjoin_(subjoin) {}

  // Of Sweep::values.
  double values_work(Var v, VarSet above) const {
    const Subjoin::Node& node = subjoin_.node(v);
    VarSet children = node.neighbors - above;
    double work = 0;
    double size = build_.universe(join_);
    if (!node.filters.empty() || children.empty()) {
      for (const JoinAtom* atom : filters(v)) size = std::min(size, most_members(*atom, v));
      const auto sets = static_cast<double>(subjoin_.probes(v).size());
      work = sets + size * (kWorkPerMember + sets - 1);
    } else {
      const double pushing = push_work(children.front(), v, above);
      work = values_work(children.front(), above | v) + pushing;
      size = std::min(size, pushing);
      children -= children.front();
    }
    for (const Var child : children) {
      work += values_work(child, above | v) + push_work(child, v, above) + size;
    }
    return work;
  }

 private:
  VarSet variables(const JoinAtom& atom) const {
    return join_.query.atoms[&atom - join_.atoms.data()];
  }
  static Var column(const JoinAtom& atom, Var v) { return var(atom.column(v)); }

  // The atoms of Subjoin::Node::filters.
  std::vector<const JoinAtom*> filters(Var v) const {
    std::vector<const JoinAtom*> found;
    for (const JoinAtom& atom : join_.atoms) {
      const VarSet all = variables(atom);
      if (all.contains(v) && (all.size() == 1 || all.meets(join_.query.access))) {
        found.push_back(&atom);
      }
    }
    return found;
  }

  const JoinAtom& link(Var a, Var b) const {
    return *std::ranges::find_if(
        join_.atoms, [&](const JoinAtom& atom) { return variables(atom).contains(VarSet(a) | b); });
  }

  // A column in the key of the index from which a filter gives `v`, if it has a key. The set is no
  // larger than the rows that have the given value there.
  ColumnSet filter_key(const JoinAtom& atom, Var v) const {
    const ColumnSet given = atom.columns(join_.query.access);
    const ColumnSet key = build_.input().lookup(atom.table, given, column(atom, v)).grouping().key;
    return key.empty() ? key : ColumnSet(key.front());
  }

  double most_members(const JoinAtom& atom, Var v) const {
    return static_cast<double>(build_.statistics().max_degree(
        {atom.table, filter_key(atom, v), atom.columns(variables(atom))}));
  }

  // For each value of `by`, the sum over its rows of the weight of their value of `of`.
  Weights sum_by(const JoinAtom& atom, Var by, Var of, const Weights& weights) const {
    const Tables& tables = build_.tables();
    const Var key = column(atom, by);
    const Var weighed = column(atom, of);
    Weights sums(tables.universe(atom.table, key));
    for (std::uint64_t row = 0; row < tables.size(atom.table); ++row) {
      check_interrupts_at(row);
      Word& sum = sums[tables.value(atom.table, row, key)];
      sum += std::min(weights[tables.value(atom.table, row, weighed)], kTooHeavy - sum);
    }
    return sums;
  }

  // Of the loop in Sweep::push.
  double push_work(Var from, Var to, VarSet above) const {
    const JoinAtom& atom = link(from, to);
    const Var key = column(atom, from);
    Weights weights = build_.tables().histogram(atom.table, key);
    const Lookup& lookup = build_.input().lookup(atom.table, ColumnSet(key), column(atom, to));
    for (Id id = 0; id < weights.size(); ++id) {
      check_interrupts_at(id);
      const double length = atom.variables.size() == 2
                                ? static_cast<double>(lookup.find(&id).length())
                                : kWorkPerMember * weights[id];
      weights[id] = static_cast<Word>(std::min<double>(1 + length, kTooHeavy));
    }
    return most_weight(from, above | to, weights);
  }

  // The most that the result of Sweep::values weighs.
  double most_weight(Var v, VarSet above, const Weights& weights) const {
    double most = 0;
    for (const Word weight : weights) most += as_bound(weight);
    for (const JoinAtom* atom : filters(v)) {
      for (const Var key : filter_key(*atom, v)) {
        const Weights sums = sum_by(*atom, atom->variables[number(key)], v, weights);
        most = std::min(most, as_bound(std::ranges::max(sums)));
      }
    }
    for (const Var child : subjoin_.node(v).neighbors - above) {
      most =
          std::min(most, most_weight(child, above | v, sum_by(link(child, v), child, v, weights)));
    }
    return most;
  }

  BuildState& build_;
  const Join& join_;
  const Subjoin& subjoin_;
};

}  // namespace

std::uint64_t sweep_work(BuildState& build, Search& search) {
  const std::optional<Var> root = Sweep::root(search);
  if (!root) return Work::kUnlimited;
  const Join& join = search.join();
  const Subjoin& subjoin = search.subjoin(join.query.all() - join.query.access);
  const double work = static_cast<double>(subjoin.checks.size() * AtomCheck::kWork) +
                      SweepBound(build, join, subjoin).values_work(*root, {});
  return work < static_cast<double>(Work::kUnlimited) ? static_cast<std::uint64_t>(work)
                                                      : Work::kUnlimited;
}

}  // namespace cqap
