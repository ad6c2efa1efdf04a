#pragma once

#include <cstdint>

#include "join/selection.h"
#include "join/set_algebra.h"
#include "join/subjoin.h"

namespace cqap {

// The values that the probes have in common.
Frontier common_values(std::span<const Probe> probes, const Binding& binding, SetAlgebra& sets);

// Searches a subjoin that is a tree by whole frontiers. Each variable has a set of candidates, and
// leaves are folded into their neighbors one by one, always by the move that looks cheapest on
// this request's data. No move reads a row twice, so the work is linear in the input at worst.
class TreeSearch {
 public:
  // It uses the binding's entries for the subjoin's variables as it likes. The selection may be
  // null.
  TreeSearch(const Subjoin& subjoin, Binding& binding, SetAlgebra& sets, Selection* selection)
      : subjoin_(subjoin), binding_(binding), sets_(sets), selection_(selection) {}

  bool exists();
  // The values of `root` that the subjoin has a solution for.
  Frontier values_of(Var root);

 private:
  struct State {
    Frontier* sets;  // by position in the subjoin; good for the known variables
    VarSet left;
    VarSet known;
    VarSet spread;  // have had candidates spread to them
    // Have conditions that are yet to be applied. That takes a test for each candidate, so it waits
    // until the candidates are as few as they will get.
    VarSet untested;
  };
  struct Move {
    enum class Kind : std::uint8_t {
      kPush,    // narrow `to` down to the neighbors of the leaf `from`, which goes
      kPull,    // keep those of `from` that have a neighbor in the leaf `to`, which goes
      kSpread,  // as kPush, but `from` stays
    };
    Kind kind;
    Var from;
    Var to;
    std::uint64_t cost;
  };

  Frontier& set_of(const State& state, Var v) const {
    return state.sets[subjoin_.vars.position(v)];
  }
  VarSet neighbors(const State& state, Var v) const {
    return subjoin_.node(v).neighbors & state.left;
  }

  bool start(State& state);
  bool narrow(State& state, Var v, const Frontier& allowed);
  bool test(State& state, Var v, std::size_t enough = kAll);
  bool has_neighbor(const State& state, Var leaf, const IdSet& neighbors);
  bool drop_open_leaves(State& state, VarSet keep);
  Move cheapest_move(const State& state, VarSet keep, bool by_samples = true);
  std::span<const Id> starts(Frontier& from, std::uint64_t reach);
  std::uint64_t estimate(const State& state, const Move& move, std::uint64_t to_beat);
  bool make(State& state, const Move& move, std::uint64_t reach);
  Frontier push(Frontier& from, const Move& move, std::uint64_t reach);
  Frontier pull(State& state, const Move& move, std::size_t enough, std::uint64_t reach);
  bool solve(State& state, std::uint64_t reach);
  bool finish(State& state, const Move& last, std::uint64_t reach);
  bool dive(const State& state, const Move& first, std::uint64_t reach);

  const Subjoin& subjoin_;
  Binding& binding_;
  SetAlgebra& sets_;
  Selection* selection_;
};

}  // namespace cqap
