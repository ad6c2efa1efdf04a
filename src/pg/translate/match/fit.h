#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "pg/translate/divide/arm.h"

// Recognising a core of a statement as one of an index's, whatever the order of its arms, tables
// and conditions, and whatever gives the values of its operands.

namespace cqap::pg::query {

// How to get the answer of a statement's core from a core of an index.
struct Fit {
  int core = 0;
  // Each operand that the request gives the index, and the statement's that takes its place.
  std::vector<std::pair<Operand, Operand>> operands;
  // For each of the statement's outputs and aggregates, its position among the index's.
  std::vector<int> outputs;
  std::vector<int> aggregates;
  // See AnswerOptions. Empty if no counts are wanted, or if the core's own are the statement's.
  std::vector<std::uint32_t> counted_atoms;
};

// `wanted` are the statement's cores and `held` the index's, each list with the cores that it
// reads.
std::optional<Fit> fit_core(const std::vector<CoreQuery>& wanted, int wanted_core,
                            const std::vector<CoreQuery>& held, int held_core);

// Whether the index keeps the ids of an output of the core in this order.
bool is_kept_in_order(const CoreQuery& held, int output, const Ordering& ordering);

// None if it is the core's own order, which needs no sort.
std::optional<std::vector<SortKey>> order_to_ask_for(const CoreQuery& held,
                                                     std::vector<SortKey> order);

// A bit for each of the arm's atoms that counts duplicates.
std::uint32_t counted_atoms_of(const Arm& arm);

// What two rows of the arm's join agree in if its core counts them as one, by their types'
// equality.
Expressions counted_apart(const Arm& arm);

}  // namespace cqap::pg::query
