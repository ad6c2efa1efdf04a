#pragma once

#include "join/selection.h"
#include "join/set_algebra.h"
#include "join/subjoin.h"
#include "query/shape.h"
#include "store/rows.h"

namespace cqap {

// Direct search: a join over the input copy that binds one variable at a time, always the one with
// the fewest candidates, and hands each part that has become a tree to TreeSearch.
//
// Each function is told which variables are free; the others have their values in `binding`. A set
// that it returns lives in the scratch stack's current frame.
class Search {
 public:
  // All must outlive it. With a selection, a free variable takes only values that it allows.
  Search(const Join& join, const Input& input, SetAlgebra& sets, Selection* selection = nullptr)
      : join_(join),
        sets_(sets),
        selection_(selection),
        subjoins_(join, input, selection == nullptr ? nullptr : &selection->given()) {}

  Binding binding{};

  bool exists(VarSet free) {
    const Subjoin& whole = subjoin(free);
    return holds(whole) && all_exist(whole, {});
  }

  // The values that one variable takes in the solutions. If they are sorted, they may be only the
  // first `enough`, or with `from_end` the last.
  Frontier values_of(VarSet free, Var v, std::size_t enough = kAll, bool from_end = false);

  // Appends the distinct rows over `wanted`, some of the free variables, that the solutions have.
  void list(VarSet free, VarSet wanted, Rows& out);

  const Join& join() const { return join_; }
  SetAlgebra& sets() { return sets_; }
  Selection* selection() { return selection_; }

  // The rest is for operators that steer the search, such as Counter. A `part` is a connected
  // subjoin.

  const Subjoin& subjoin(VarSet free) { return subjoins_.of(free); }
  // Whether the atoms that have no free variable hold.
  bool holds(const Subjoin& subjoin);
  // Whether each part that has none of `except` has a solution.
  bool all_exist(const Subjoin& subjoin, VarSet except);
  bool part_exists(const Subjoin& part);
  // The variable among these that has the fewest candidates.
  Var narrowest(const Subjoin& part, VarSet among);
  // Values that meet the selection, and each atom that has no other free variable. They include all
  // that have a solution.
  Frontier candidates(const Subjoin& part, Var v);
  // Those of the given values that are candidates.
  Frontier candidates_among(const Subjoin& part, Var v, Frontier values);
  std::size_t count_candidates(const Subjoin& part, Var v);
  // Exactly the values that have a solution.
  Frontier part_values(const Subjoin& part, Var v);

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

  // One step of the search, which existence, listing and counting share. It binds the narrowest
  // variable among these to each candidate, and calls `visit(variable, what is left of the part)`
  // until that returns true.
  template <typename Visit>
  bool any_step(const Subjoin& part, VarSet among, Visit&& visit) {
    const Var v = narrowest(part, among);
    const Subjoin& rest = subjoin(part.vars - v);
    // The candidates of a variable that nothing anchors are its whole domain.
    // So may those of one that only a filtered table anchors.
    const bool exact = part.anchored.contains(v)
                           ? part.tree && among != part.vars && narrowest(part, part.vars) != v
                           : part.tree || among != part.vars;
    return any_value(v, exact ? part_values(part, v) : candidates(part, v),
                     [&] { return visit(v, rest); });
  }

 private:
  bool is_tested(Var v) const { return selection_ != nullptr && selection_->tested().contains(v); }
  Frontier first_candidates(const Subjoin& part, Var v, std::size_t enough);
  Frontier last_candidates(const Subjoin& part, Var v, std::size_t enough);
  void list_parts(const Subjoin& left, VarSet wanted, Rows& out);

  const Join& join_;
  SetAlgebra& sets_;
  Selection* selection_;
  Subjoins subjoins_;
};

}  // namespace cqap
