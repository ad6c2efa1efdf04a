#pragma once

#include <vector>

#include "pg/translate/flatten/conjunction.h"

namespace cqap::pg::query {

// A conjunction whose conditions have been sorted by who checks them: filters are in the scans,
// equalities go to the core, and `conditions` holds what is left for PostgreSQL.
struct Arm : Conjunction {
  explicit Arm(Conjunction conjunction);

  // Whether no row of the join has a NULL in this column.
  bool excludes_null(const Node* column) const;

  std::vector<Equality> equalities;
  std::vector<Term> not_null;  // besides those that are compared
  std::vector<Term> counted;   // besides those of the occurrences that count duplicates
  std::vector<Term> outputs;
};

}  // namespace cqap::pg::query
