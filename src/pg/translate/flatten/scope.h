#pragma once

#include <optional>
#include <vector>

#include "pg/translate/size_limit.h"
#include "pg/translate/tree.h"

namespace cqap::pg::query {

// What a range table entry stands for in the conjunction that is being made.
struct Binding {
  std::optional<int> occurrence;  // for a table
  Expressions columns;            // for anything else
};

// A query that is being flattened.
struct Level {
  explicit Level(const Query* entered) : query(entered), bindings(list_length(entered->rtable)) {}

  const Query* query;
  std::vector<Binding> bindings;  // by range table index, from 0
  Expressions working_row;        // in a recursive union: the row that the step before gave
};

// The queries around the part that is being flattened, which give its Vars their meaning.
struct Scope {
  std::vector<Level> levels;  // outermost first
  SizeLimit* limit;           // one for the whole query
};

// An expression of the innermost level, as one over the conjunction's occurrences.
Node* resolve(Node* expression, const Scope& scope);

// Refuses an expression whose subqueries read a recursive CTE from outside it.
void check_needs_no_cte(void* expression);

}  // namespace cqap::pg::query
