#pragma once

#include <algorithm>
#include <cstdint>

namespace cqap {

// A count that sticks at kOverflow. A product with 0 is still 0, so only a true overflow shows.
using Count = std::uint64_t;
inline constexpr Count kOverflow = Count{1} << 63;

inline Count plus(Count a, Count b) { return a >= kOverflow - b ? kOverflow : a + b; }
inline Count times(Count a, Count b) {
  Count product = 0;
  return __builtin_mul_overflow(a, b, &product) ? kOverflow : std::min(product, kOverflow);
}

}  // namespace cqap
