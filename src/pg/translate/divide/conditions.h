#pragma once

#include <cstddef>
#include <optional>

#include "pg/translate/divide/cores.h"

namespace cqap::pg::query {

// Gives each condition of a conjunction to a table's filter, to the core, or to the rim. The rim
// needs only the first `needed` of its columns; one of the others may come back null.
Arm sort_conditions(Conjunction conjunction, std::size_t needed, Cores& cores);

// The values of a query with one output as an array that PostgreSQL computes, if its type has one.
std::optional<Operand> array_of(Query* values, const Codec& codec);

}  // namespace cqap::pg::query
