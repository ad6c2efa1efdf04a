#pragma once

#include <cstdint>

#include "join/search.h"
#include "preprocess/build_state.h"

namespace cqap {

// The most work that a Sweep of the search's join counts for any request, on the build's tables.
// It is Work::kUnlimited if the join cannot be swept.
std::uint64_t sweep_work(BuildState& build, Search& search);

}  // namespace cqap
