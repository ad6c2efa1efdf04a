#pragma once

#include "pg/translate/tree.h"

namespace cqap::pg::query {

// To a subquery, a column of a query around it is one more parameter: it is fixed for each run.
// While a level is being divided, each such reference is replaced by a Param that stands for it.
class OuterReferences {
 public:
  // Changes the level in place. `issued` counts the Params made so far, so that none is used twice.
  OuterReferences(Query* level, int& issued);

  // Puts the references back, wherever the Params have gone in the level.
  void restore(Query* level) const;

 private:
  int first_;
  Expressions references_;  // as the level's own expressions would have them
};

// Whether the tree has a Param that stands for an outer reference.
bool is_correlated(void* tree);

// Whether a query refers to a column or an aggregate of a query around it.
bool has_outer_references(Query* query);

}  // namespace cqap::pg::query
