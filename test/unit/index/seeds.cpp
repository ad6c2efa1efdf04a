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
  seen["dives"] = static_cast<int>(search_tally.dives);
  seen["searches by groups"] = static_cast<int>(search_tally.group_searches);
  for (const auto& [sighting, times] : seen) {
    if (chosen != nullptr) std::cout << times << " " << sighting << "\n";
  }
  return seen;
}

}  // namespace cqap
