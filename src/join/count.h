#pragma once

#include <algorithm>
#include <cstdint>

namespace cqap {

// A count that sticks at kTooMany. A product with 0 is still 0, so only a true overflow shows.
using Count = std::uint64_t;
inline constexpr Count kTooMany = Count{1} << 63;

inline Count plus(Count a, Count b) { return a >= kTooMany - b ? kTooMany : a + b; }
inline Count times(Count a, Count b) {
  Count product = 0;
  return __builtin_mul_overflow(a, b, &product) ? kTooMany : std::min(product, kTooMany);
}

}  // namespace cqap
