#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "join/search.h"

namespace cqap {

// A count that sticks at kOverflow. A product with 0 is still 0, so only a true overflow shows.
using Count = std::uint64_t;
inline constexpr Count kOverflow = Count{1} << 63;

inline Count plus(Count a, Count b) { return a >= kOverflow - b ? kOverflow : a + b; }
inline Count times(Count a, Count b) {
  Count product = 0;
  return __builtin_mul_overflow(a, b, &product) ? kOverflow : std::min(product, kOverflow);
}

// How often the atoms that lie within `vars`, but not within `earlier`, have their rows.
Count duplicates(const Join& join, const Input& input, const Binding& binding, VarSet vars,
                 VarSet earlier);

// Counts solutions without listing them: independent parts multiply, and the count of a part is
// worked out once for each value of its border. On a tree that is linear in the input.
class Counter {
 public:
  Counter(Search& search, const Input& input) : search_(search), input_(input) {}

  // With the head variables bound in the search.
  Count count();

 private:
  struct Memo {
    RowSet borders;
    Buffer<Count> counts;
  };

  Count product(const Stage& stage, VarSet chosen);
  Count remembered(const Stage& part, VarSet chosen);
  Count sum(const Stage& part, VarSet chosen);
  bool has_duplicates(VarSet vars) const;

  Search& search_;
  const Input& input_;
  std::map<VarSet, Memo> memos_;
};

}  // namespace cqap
