#pragma once

#include <functional>

#include "pg/translate/divide/level_join.h"
#include "pg/translate/rim/core_scan.h"

namespace cqap::pg::query {

// Gives the core as many of the level's first sort keys as it can serve, and returns how many. Only
// some of them are of use only under a LIMIT. The arms then output those keys, and must have one
// shape. `is_count` tells which expressions are the count of a core's row.
int take_order(const Query* level, LevelJoin& join, const std::function<bool(Node*)>& is_count,
               Cores& cores, CoreQuery& core);

// Gives the core an order that costs it little, if it can sort by a column of integers. With
// `may_add_output`, the level cannot tell if a row of the answer is split in several.
void take_any_order(LevelJoin& join, bool may_add_output, CoreQuery& core);

// The level's first `keys` sort keys, as far as they are columns of the scan at this index.
std::vector<SortedColumn> sorted_columns(const Query* level, int keys, int scan_index);

// About how many rows a level with a LIMIT reads; see Core::page_rows.
std::uint64_t page_rows_of(const Query* level);

// Makes the level sort by this bigint alone.
void sort_by(Query* level, Node* position);

}  // namespace cqap::pg::query
