#pragma once

#include "pg/translate/divide/level_join.h"

// How the rows of a core's answer correspond to the rows and the groups of its level. In each
// function, `read` is the level's columns that the answer gives.

namespace cqap::pg::query {

// The expressions of a level's GROUP BY, DISTINCT or ORDER BY.
Expressions sorted_or_grouped(const Query* level, List* clause);
// Those of them that it compares by the equality of their own type.
Expressions keys_of(const Query* level, List* clause);

// Whether every arm gives the column as it stands in a table.
bool is_plain_in_arms(const LevelJoin& join, Node* column);
// Whether the rim can treat all rows of the answer alike, whichever arm they come from.
bool has_one_shape(const LevelJoin& join, const Expressions& read);

// Whether the rest of the level's FROM gives at most one row for each row of the answer.
bool rest_adds_no_rows(const Query* level, const LevelJoin& join);

// Whether rows of the join that agree in `keys` agree bit for bit in `column`.
bool determines(const Query* level, const LevelJoin& join, const Expressions& keys, Node* column);

// Whether no two rows of the answer are in one group.
bool rows_are_groups(const Query* level, const LevelJoin& join, const Expressions& keys,
                     const Expressions& read);

// Tells the arms which of their terms count apart, so that the core's counts are SQL's. Returns
// false, with no change, if one row of the join could go into several rows of the answer.
bool mark_counted(LevelJoin& join, const Expressions& read);

// For arms that can be marked so: whether every count would be 1.
bool has_no_duplicates(const LevelJoin& join, const Expressions& read);

// Keys of all the items that were taken, if they have some and an answer that includes those has
// each row of the join just once. That holds even where arms overlap.
std::optional<Expressions> keys_of_rows(const Query* level, const LevelJoin& join,
                                        const Expressions& read);

}  // namespace cqap::pg::query
