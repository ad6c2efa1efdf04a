#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include "join/input.h"
#include "join/scratch.h"
#include "join/work.h"
#include "query/shape.h"
#include "store/rows.h"

namespace cqap {

// Finds the values of one variable that an atom allows, given the values of some others.
class Probe {
 public:
  Probe() = default;
  Probe(const Input& input, const JoinAtom& atom, VarSet bound, Var wanted);
  // `variables` has the variable of each column in the lookup's key, at that column's position.
  Probe(const Lookup& lookup, std::span<const Var> variables);
  // For a set that a request gives, which acts as an atom of one variable. It must outlive this.
  explicit Probe(const IdSet& given) : given_(&given) {}

  IdSet find(const Binding& binding) const {
    if (width_ == 1) return lookup_->find(&binding[key_[0]]);
    return given_ != nullptr ? *given_ : lookup_->find(key(binding).data());
  }
  Word degree(const Binding& binding) const {
    if (width_ == 1) return lookup_->degree(&binding[key_[0]]);
    return given_ != nullptr ? given_->count : lookup_->degree(key(binding).data());
  }

  // As Lookup's. They do nothing unless the key is one variable.
  void prefetch_degree(Id key) const {
    if (width_ == 1) lookup_->prefetch_degree(key);
  }
  void prefetch_degree(const Binding& binding) const { prefetch_degree(binding[key_[0]]); }
  void prefetch_set(const Binding& binding) const {
    if (width_ == 1) lookup_->prefetch_set(binding[key_[0]]);
  }

 private:
  Binding key(const Binding& binding) const {
    Binding key;
    for (int i = 0; i < width_; ++i) key[i] = binding[key_[i]];
    return key;
  }

  const Lookup* lookup_ = nullptr;
  const IdSet* given_ = nullptr;
  int width_ = 0;
  std::array<std::uint8_t, kMaxVariables> key_{};
};

// Tests whether an atom has the row that a binding gives it.
class AtomCheck {
 public:
  static constexpr std::uint64_t kWork = 2;

  AtomCheck(const Input& input, const Join& join, std::size_t atom)
      : last_(join.query.atoms[atom].back()),
        probe_(input, join.atoms[atom], join.query.atoms[atom] - last_, last_) {}

  bool passes(const Binding& binding, Work& work) const {
    work.spend(kWork);
    return probe_.find(binding).contains(binding[number(last_)]);
  }

 private:
  Var last_;
  Probe probe_;
};

// What is left of a join when all but `vars` are bound, with the probes that search it.
struct Subjoin {
  // The way along an atom whose other variables are all bound.
  struct Edge {
    Probe step;     // from one variable to the other
    Probe targets;  // every value that `step` can give
  };
  struct Node {
    std::vector<Probe> filters;  // from each atom that has a bound variable, or no other
    std::vector<Probe> domains;  // from the other atoms
    VarSet neighbors;
    std::vector<Edge> edges;  // to the neighbors, in their order; only in a tree
  };

  VarSet vars;
  std::vector<const Subjoin*> parts;  // its connected parts; just itself if it is connected
  std::vector<AtomCheck> checks;      // of the atoms that have none of `vars`

  // The rest is only filled in for a connected subjoin.
  VarSet border;
  VarSet anchored;  // the variables that have filters
  // No atom has more than two of `vars`, and those that have two form a tree.
  bool tree = false;
  std::vector<Node> nodes;

  const Node& node(Var v) const { return nodes[vars.position(v)]; }
  // The probes whose common values include all that the variable can take.
  std::span<const Probe> probes(Var v) const {
    return anchored.contains(v) ? node(v).filters : node(v).domains;
  }
  // The first part that has one of these variables.
  const Subjoin& part_with(VarSet some) const {
    return **std::ranges::find_if(parts,
                                  [&](const Subjoin* part) { return part->vars.meets(some); });
  }
  const Edge& edge(Var from, Var to) const {
    return node(from).edges[node(from).neighbors.position(to)];
  }
};

// The most probes that one variable has: one for each atom, and one for a set that a request gives.
inline constexpr std::size_t kMaxProbes = kMaxAtoms + 1;

// The sets that some probes find. If one is empty, it alone is kept.
class ProbedSets {
 public:
  ProbedSets(std::span<const Probe> probes, const Binding& binding, Work& work) {
    work.spend(probes.size());
    for (const Probe& probe : probes) {
      const IdSet found = probe.find(binding);
      if (found.empty()) count_ = 0;
      std::construct_at(&sets_[count_++], found);
      if (found.empty()) break;
    }
  }

  std::span<IdSet> all() { return {&sets_[0], count_}; }

 private:
  Uninitialized<IdSet, kMaxProbes> sets_;
  std::size_t count_ = 0;
};

// The sets that a request gives for some variables.
struct GivenSets {
  VarSet variables;
  std::array<IdSet, kMaxVariables> sets{};  // by variable
};

// The subjoins of one query, each made when it is first needed.
class Subjoins {
 public:
  // All must outlive it. The sets, but not their variables, may change between searches.
  Subjoins(const Join& join, const Input& input, const GivenSets* given)
      : join_(join),
        input_(input),
        given_(given),
        subjoins_(std::size_t{1} << join.query.variables) {}

  const Subjoin& of(VarSet vars) {
    const std::unique_ptr<Subjoin>& subjoin = subjoins_[vars.bits()];
    return subjoin != nullptr ? *subjoin : make(vars);
  }

 private:
  const Subjoin& make(VarSet vars);
  void connect(Subjoin& subjoin) const;

  const Join& join_;
  const Input& input_;
  const GivenSets* given_;  // may be null
  std::vector<std::unique_ptr<Subjoin>> subjoins_;
};

}  // namespace cqap
