#pragma once

#include <array>
#include <memory>
#include <vector>

#include "join/input.h"
#include "join/work.h"
#include "query/shape.h"
#include "store/rows.h"

namespace cqap {

// Finds the values of one variable that an atom allows, given the values of some others.
class Probe {
 public:
  Probe() = default;
  Probe(const Input& input, const JoinAtom& atom, VarSet bound, Var wanted);

  IdSet find(const Binding& binding) const {
    if (width_ == 1) return lookup_->find(&binding[key_[0]]);
    return lookup_->find(key(binding).data());
  }
  Word degree(const Binding& binding) const {
    if (width_ == 1) return lookup_->degree(&binding[key_[0]]);
    return lookup_->degree(key(binding).data());
  }

 private:
  Binding key(const Binding& binding) const {
    Binding key;
    for (int i = 0; i < width_; ++i) key[i] = binding[key_[i]];
    return key;
  }

  const Lookup* lookup_ = nullptr;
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

// What is left of a query when all but `vars` are bound, ready to be searched.
struct Stage {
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
  std::vector<const Stage*> parts;  // its connected parts; just itself if it is connected
  std::vector<AtomCheck> checks;    // of the atoms that have none of `vars`

  // The rest is only filled in for a connected stage.
  VarSet border;
  VarSet anchored;  // the variables that have filters
  // No atom has more than two of `vars`, and those that have two form a tree.
  bool tree = false;
  std::vector<Node> nodes;

  const Node& node(Var v) const { return nodes[vars.position(v)]; }
  const Edge& edge(Var from, Var to) const {
    return node(from).edges[node(from).neighbors.position(to)];
  }
};

// The stages of one query, each made when it is first needed.
class Stages {
 public:
  // Both must outlive it.
  Stages(const Join& join, const Input& input)
      : join_(join), input_(input), stages_(std::size_t{1} << join.query.variables) {}

  const Stage& of(VarSet vars) {
    const std::unique_ptr<Stage>& stage = stages_[vars.bits()];
    return stage != nullptr ? *stage : make(vars);
  }

 private:
  const Stage& make(VarSet vars);
  void connect(Stage& stage) const;

  const Join& join_;
  const Input& input_;
  std::vector<std::unique_ptr<Stage>> stages_;
};

}  // namespace cqap
