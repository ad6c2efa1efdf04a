#pragma once

#include <cstdint>
#include <vector>

#include "delta/delta_joins.h"

namespace cqap {

// Says with one probe for each argument which delta joins can have a solution for a request. For
// most requests that is none, and their stored answers stand.
//
// A survey lists the values that each access variable takes in each delta join. That can cost far
// more than a request, and the next change outdates it. So unless the changes are few, it waits
// until corrections have cost as much as it may, and gives up on any list that would cost more.
// What it has not listed is taken to reach every value.
class Reach {
 public:
  // All must outlive it.
  Reach(const Cqap& query, const Delta& delta, DeltaJoins& joins, SetAlgebra& sets)
      : query_(query), delta_(delta), joins_(joins), sets_(sets) {}

  // The work of one call of `touching`. A survey is upkeep, and is not counted as a request's.
  std::uint64_t probe_work() const { return query_.access.size(); }

  // Includes every delta join that has a solution for the request.
  DeltaJoinSet touching(const Binding& request) {
    if (revision_ != delta_.revision()) start_over();
    if (spent_ >= next_survey_) survey();
    sets_.work.spend(probe_work());
    DeltaJoinSet found = nonempty_;
    for (const Marks& marks : marks_) {
      found &=
          marks.unlisted | marks.slots[request[number(marks.variable)] & (marks.slots.size() - 1)];
    }
    return found;
  }

  // Notes work that a better survey might have saved.
  void charge(std::uint64_t work) { spent_ += work; }

 private:
  // For one access variable, the delta joins that reach each value. Ids may share a slot.
  struct Marks {
    Var variable{};
    DeltaJoinSet unlisted = 0;
    Buffer<DeltaJoinSet> slots;  // a power of two in size
  };

  void start_over();
  void survey();
  Marks mark(Var v);
  std::uint64_t survey_cost() const;

  const Cqap& query_;
  const Delta& delta_;
  DeltaJoins& joins_;
  SetAlgebra& sets_;

  std::uint64_t revision_ = 0;  // of the delta, which the rest is about
  DeltaJoinSet nonempty_ = 0;
  std::vector<Marks> marks_;  // empty before the first survey
  std::uint64_t spent_ = 0;
  std::uint64_t allowance_ = 0;  // for each list of the next survey
  std::uint64_t next_survey_ = Work::kUnlimited;
};

}  // namespace cqap
