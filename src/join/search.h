#pragma once

#include "join/set_algebra.h"
#include "join/stage.h"
#include "query/shape.h"
#include "store/rows.h"

namespace cqap {

// Direct search: a join over the input copy that binds one variable at a time, always the one with
// the fewest candidates, and hands each part that has become a tree to TreeSearch.
//
// Each function takes the variables that are `free`; the others have their values in `binding`.
class Search {
 public:
  // All must outlive it.
  Search(const Join& join, const Input& input, SetAlgebra& sets)
      : join_(join), sets_(sets), stages_(join, input) {}

  Binding binding{};

  bool exists(VarSet free) {
    const Stage& stage = stages_.of(free);
    return holds(stage) && all_exist(stage, {});
  }

  // The values that one variable takes in the solutions, in the scratch stack's current frame.
  // If they are sorted, they may be only the first `enough`.
  Frontier values_of(VarSet free, Var v, std::size_t enough = kAll);

  // Appends the distinct rows over `wanted`, some of the free variables, that the solutions have.
  void list(VarSet free, VarSet wanted, Rows& out);

  const Join& join() const { return join_; }
  SetAlgebra& sets() { return sets_; }

 private:
  friend class Counter;
  friend class LaneSearch;

  bool holds(const Stage& stage);
  bool all_exist(const Stage& stage, VarSet except);
  bool part_exists(const Stage& part);
  Var narrowest(const Stage& part, VarSet among);
  Frontier candidates(const Stage& part, Var v, std::size_t enough = kAll);
  Frontier part_values(const Stage& part, Var v, std::size_t enough);
  void list_parts(const Stage& stage, VarSet wanted, Rows& out);
  static const Stage& part_with(const Stage& stage, VarSet vars);

  // Binds `v` to each value in turn, until `visit` returns true.
  template <typename Visit>
  bool any_value(Var v, Frontier values, Visit&& visit) {
    sets_.make_walkable(values);
    const CacheScope cache;
    for (const Id id : values.ids) {
      const Scratch::Frame frame(sets_.scratch);
      sets_.work.spend(1);
      binding[number(v)] = id;
      if (visit()) return true;
      cache.relieve();
    }
    return false;
  }

  const Join& join_;
  SetAlgebra& sets_;
  Stages stages_;
};

}  // namespace cqap
