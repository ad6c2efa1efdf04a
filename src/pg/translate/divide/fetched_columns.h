#pragma once

#include <vector>

#include "pg/translate/divide/level_join.h"

// A column that only the final rows need is not copied into the index. The core gives a key, and
// the rim fetches the row. Updating such a column does not concern the index.

namespace cqap::pg::query {

struct Fetch {
  int index = 0;  // of the table, in the level's range table
  Expressions key;
  Expressions columns;
};

std::vector<Fetch> choose_fetches(const Query* level, const LevelJoin& join);

// The columns that the core must then give, for a level that reads these.
Expressions with_keys_for(const std::vector<Fetch>& fetches, Expressions read);

}  // namespace cqap::pg::query
