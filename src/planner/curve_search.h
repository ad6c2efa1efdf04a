#pragma once

#include <optional>

#include "planner/envelope.h"
#include "planner/prover.h"

namespace cqap {

// For both of these, the prover's sizes must be whole numbers, so that costs are exact.
// `stored_whole` is the time that a request takes when nothing is left to compute.

// The least time of one rule in each space. If the effort runs out, it is still an upper bound.
Envelope rule_curve(Prover& prover, ViewMask rule, const Line& stored_whole);

// The highest of `at_least` and the curves of all rules, unless the effort runs out.
std::optional<Envelope> worst_rule_curve(Prover& prover, Envelope at_least,
                                         const Line& stored_whole);

}  // namespace cqap
