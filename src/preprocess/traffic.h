#pragma once

#include <cstddef>
#include <optional>

#include "preprocess/build_state.h"

namespace cqap {

// The `draw`th of a fixed sequence of requests that are like an application's: each argument is
// that of a random row, as popular keys are asked for more often. Nothing if a table is empty.
std::optional<Binding> draw_request(BuildState& build, const Join& join, std::size_t draw);

// The mean number of rows that a planned branch gives for such a request, before its conditions.
double mean_rows(BuildState& build, const IdBranch& branch);

}  // namespace cqap
