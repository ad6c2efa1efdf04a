#pragma once

#include <utility>
#include <vector>

#include "pg/translate/layout/layout.h"

namespace cqap::pg::query {

// An arm as a branch, whose atoms have no relations yet.
struct Sketch {
  Branch branch;
  std::vector<Projection> projections;               // for each atom
  std::vector<bool> rejects_null;                    // for each variable
  std::vector<std::pair<int, OrderedTerm>> ordered;  // variables
};

// Adds the arm's operands to `arguments`, unless they are there.
Sketch sketch_of(AnswerKind kind, const Arm& arm, std::vector<Operand>& arguments);

}  // namespace cqap::pg::query
