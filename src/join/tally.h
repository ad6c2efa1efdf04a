#pragma once

#include <cstdint>

namespace cqap {

// How often this process has taken each of the rarer turns of a search. Tests assert that they do.
struct SearchTally {
  std::uint64_t dives = 0;
  std::uint64_t lane_passes = 0;
  std::uint64_t group_searches = 0;
};

inline SearchTally search_tally;

}  // namespace cqap
