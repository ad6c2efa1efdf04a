#pragma once

#include <span>
#include <vector>

#include "join/search.h"
#include "store/kernels.h"

namespace cqap {

// Finds which values of `to` join with each of up to kLanes values of `from`, all at once: every
// value on the way between the two carries a bit for each source that reaches it.
class LaneSearch {
 public:
  // It does if the query is a tree, and the lanes take at most half of the memory that is left.
  static bool applies(Search& search, Word universe);

  // Every id is less than `universe`. The search must outlive it.
  LaneSearch(Search& search, Var from, Var to, Word universe);

  // Lane i is that of sources[i].
  void run(std::span<const Id> sources);
  const Lanes& reaching(Id target) const { return target < now_.size() ? now_[target] : kNone; }

 private:
  // One variable on the way.
  struct Stop {
    Var variable;
    bool filtered = false;  // by atoms off the way
    Buffer<Word> allowed;   // then, a bitmap
  };
  static constexpr Lanes kNone{};

  bool find_way(Var from, Var to, VarSet seen);
  void note_allowed(Stop& stop, VarSet way);
  void restrict(const Stop& stop);

  Search& search_;
  const Stage& stage_;
  std::vector<Stop> stops_;
  Buffer<Lanes> now_;
  Buffer<Lanes> next_;
};

}  // namespace cqap
