#pragma once

#include <span>
#include <vector>

#include "join/search.h"
#include "store/kernels.h"

namespace cqap {

// Finds which values of one variable join with each of up to kLanes values of another, all at once:
// every value that is reached on the way between the two carries a bit for each source that reaches
// it. Time and memory follow the values that are reached.
class LaneSearch {
 public:
  // It does if the query is a tree.
  static bool applies(Search& search);
  // Whether it would take at most half of the memory that is left, even if it reached every value.
  static bool surely_fits(Word universe);

  // Every id is less than `universe`. The search must outlive it. After a call has thrown, it can
  // only be destroyed.
  LaneSearch(Search& search, Var one_end, Var other_end, Word universe);

  // Starts from values of one of the two ends. Lane i is that of sources[i].
  void run(Var from, std::span<const Id> sources);
  // The values of the other end that some source reaches, in no order.
  std::span<const Id> reached() const { return std::span(now_.ids).subspan(1); }
  const Lanes& reaching(Id target) const {
    return now_.lanes[target < places_.size() ? places_[target] : 0];
  }

 private:
  // One variable on the way.
  struct Stop {
    Var variable;
    bool filtered = false;  // by atoms off the way
    Buffer<Word> allowed;   // then, a bitmap
  };
  // The values of one stop that have been reached, from place 1 on. Place 0 has no lanes.
  struct Level {
    Buffer<Id> ids{kNoId};
    Buffer<Lanes> lanes{Lanes{}};
  };

  bool find_way(Var from, Var to, VarSet seen);
  void note_allowed(Stop& stop, VarSet way);
  void begin_level();
  void spread(const Lanes& lanes, const IdSet& targets, const Stop& stop);

  Search& search_;
  const Subjoin& subjoin_;
  const Kernels& kernels_ = vector_kernels();
  std::vector<Stop> stops_;
  Level before_;
  Level now_;
  Buffer<Word> places_;  // by id, in `now_`; 0 if it is not there
  Buffer<Word> target_places_;
};

}  // namespace cqap
