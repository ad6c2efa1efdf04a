#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "answer/generation.h"

namespace cqap {

// Draws an id for each argument of a request, favouring the requests whose answers are stored.
// An argument whose domain has no values gets NULL. Nothing if the input has no values at all.
std::optional<std::vector<Id>> sample_arguments(Generation& generation, std::uint64_t seed);

}  // namespace cqap
