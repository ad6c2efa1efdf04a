#pragma once

#include <bit>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "delta/delta.h"
#include "join/direct.h"

namespace cqap {

// A set of delta joins, with a bit for each. Number 2i is that of the rows that atom i has gained,
// and 2i + 1 that of the rows that it has lost.
using DeltaJoinSet = std::uint32_t;
static_assert(2 * kMaxAtoms <= 32);

inline constexpr DeltaJoinSet kGains = 0x55555555;

// A variant of a branch's query, with the means to search it.
struct DerivedJoin {
  DerivedJoin(Join derived, const Input& input, SetAlgebra& sets)
      : join(std::move(derived)), direct(join, input, sets) {}

  Join join;
  Direct direct;
};

// The joins whose sum is the change in one branch.
//
// Think of the atoms being brought up to date one after another. When it is the turn of atom i, the
// earlier atoms are current and the later ones are as built. The solutions that this step adds are
// those of the query with atom i cut down to the rows that it has gained, and likewise for those
// that it takes away. Each is an ordinary Join over other versions of the tables.
class DeltaJoins {
 public:
  // All must outlive it.
  DeltaJoins(const Join& join, const Delta& delta, const Input& input, SetAlgebra& sets)
      : join_(join), delta_(delta), input_(input), sets_(sets) {}

  // Those whose atom has gained or lost any rows at all.
  DeltaJoinSet nonempty() const;

  static bool is_gain(int number) { return number % 2 == 0; }
  // Whether the counts of a delta join are just what its step adds to the branch's, or takes away.
  // They are if the branch counts, and tells apart all variables of the atom.
  bool is_additive(int number) const {
    return join_.kind == AnswerKind::kCounts &&
           (join_.query.head | join_.counted).contains(join_.query.atoms[number / 2]);
  }
  // Whether a row that the delta join yields needs no further search: its count is known, or the
  // branch does not count and the row has been gained.
  bool is_decisive(int number) const {
    return join_.kind == AnswerKind::kCounts ? is_additive(number) : is_gain(number);
  }

  // Answers requests to one delta join. It gives counts only if the join is additive.
  Direct& operator[](int number);

 private:
  Version version_of(int number) const;

  const Join& join_;
  const Delta& delta_;
  const Input& input_;
  SetAlgebra& sets_;
  std::vector<std::unique_ptr<DerivedJoin>> prepared_;  // each is made when it is first needed
  std::uint64_t input_revision_ = 0;                    // that they were made for
};

// Takes the lowest number out of a set that is not empty.
inline int take_first(DeltaJoinSet& set) {
  const int number = std::countr_zero(set);
  set &= set - 1;
  return number;
}

}  // namespace cqap
