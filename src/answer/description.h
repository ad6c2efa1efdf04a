#pragma once

#include <string>
#include <vector>

#include "answer/generation.h"

// What an index says of itself, to the user and to the host's planner.

namespace cqap {

// As Index::describe.
std::vector<std::string> describe(Generation& generation);
// As Index::expected_rows.
double expected_rows(const Generation& generation, int core);

}  // namespace cqap
