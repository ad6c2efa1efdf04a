#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/arm.h"
#include "pg/translate/match/term_classes.h"

// Finding an index's join inside the larger join of a query level.

namespace cqap::pg::query {

// What gives an access variable its values.
struct AccessValues {
  Term value;  // an array, if `is_array`
  bool is_array = false;
  Node* condition = nullptr;  // for an array, the level's `= ANY`
};

// Each table of a plain join is one of the level's, whose conditions imply all of the join's.
struct Embedding {
  std::vector<int> numbers;            // for each occurrence, its range table index less one
  std::vector<int> entries;            // those indexes
  std::vector<AccessValues> bindings;  // for each access; they read none of `entries`
};

// The embeddings in a level that join_subqueries has been through. Those whose bindings read fewer
// tables come first. A join of many like tables has very many, and then this gives only some.
std::vector<Embedding> embeddings_of(const Arm& join, const Query* level);

// The terms that the level's WHERE makes equal.
TermClasses classes_of_level(const Query* level);

// The join's conditions on single tables, over the level's entries.
Expressions filters_of(const Arm& join, int occurrence, int entry);

}  // namespace cqap::pg::query
