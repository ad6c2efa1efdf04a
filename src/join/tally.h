#pragma once

#include <cstdint>

namespace cqap {

// How often this thread has taken each of the rarer turns of a search. Tests assert that they do.
struct SearchTally {
  std::uint64_t dives = 0;
  std::uint64_t lane_passes = 0;
  std::uint64_t sweeps = 0;
  std::uint64_t group_searches = 0;
  std::uint64_t group_counts = 0;
  std::uint64_t pages_by_id = 0;
  std::uint64_t pages_by_value = 0;
  std::uint64_t pages_given_up = 0;
  std::uint64_t aggregates_by_value = 0;
  std::uint64_t divisions = 0;
  std::uint64_t searches_abandoned = 0;  // by a branch, for its planned join
  std::uint64_t stored_summaries = 0;
  std::uint64_t stored_rankings = 0;  // that had been cut
  std::uint64_t corrected_summaries = 0;
  std::uint64_t corrected_rankings = 0;
};

inline thread_local SearchTally search_tally;

}  // namespace cqap
