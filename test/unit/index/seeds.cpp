#include "index/seeds.h"

#include <gtest/gtest.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "join/tally.h"

namespace cqap {

Sightings for_seeds(int count, const std::function<void(Dice&, Sightings&)>& test) {
  int first = 1;
  int last = count;
  const char* const chosen = std::getenv("CQAP_SEEDS");
  if (chosen != nullptr && std::sscanf(chosen, "%d-%d", &first, &last) != 2) {
    ADD_FAILURE() << "CQAP_SEEDS must read like 1-2000";
  }
  Sightings seen;
  search_tally = {};
  for (int seed = first; seed <= last; ++seed) {
    if (chosen != nullptr) std::cout << "seed " << seed << std::endl;
    SCOPED_TRACE("seed " + std::to_string(seed));
    Dice dice(seed);
    EXPECT_NO_THROW(test(dice, seen));
  }
  const std::map<std::string, std::uint64_t> turns{
      {"dives", search_tally.dives},
      {"searches by groups", search_tally.group_searches},
      {"group counts", search_tally.group_counts},
      {"pages by id", search_tally.pages_by_id},
      {"pages by value", search_tally.pages_by_value},
      {"pages given up", search_tally.pages_given_up},
      {"aggregates by value", search_tally.aggregates_by_value},
      {"divisions", search_tally.divisions},
      {"searches of branches abandoned", search_tally.searches_abandoned},
      {"stored summaries", search_tally.stored_summaries},
      {"corrected summaries", search_tally.corrected_summaries},
      {"corrected rankings", search_tally.corrected_rankings},
      {"stored rankings", search_tally.stored_rankings}};
  for (const auto& [turn, times] : turns) seen[turn] = static_cast<int>(times);
  for (const auto& [sighting, times] : seen) {
    if (chosen != nullptr) std::cout << times << " " << sighting << "\n";
  }
  return seen;
}

}  // namespace cqap
