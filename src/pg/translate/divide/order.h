#pragma once

#include <functional>

#include "pg/translate/divide/level_join.h"

namespace cqap::pg::query {

// Gives the core the level's ORDER BY, if it can serve all of it. The arms then output the sort
// keys, and must have one shape. `is_count` tells which expressions are the count of a core's row.
bool take_order(const Query* level, LevelJoin& join, const std::function<bool(Node*)>& is_count,
                Cores& cores, CoreQuery& core);

// Makes the level sort by this bigint alone.
void sort_by(Query* level, Node* position);

}  // namespace cqap::pg::query
