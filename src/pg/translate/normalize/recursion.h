#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "pg/translate/tree.h"

// Recursive CTEs, brought to a form in which each can be looked at by itself.

namespace cqap::pg::query {

// The entries that read a CTE of `owner` from outside the CTE, each with its depth below `owner`.
std::vector<std::pair<RangeTblEntry*, int>> uses_of(const CommonTableExpr* cte, Query* owner);

// Replaces a use of the CTE c by the subquery SELECT * FROM c, and returns that. If `own` is not
// null, the subquery defines c so.
Query* read_through_subquery(RangeTblEntry* use, CommonTableExpr* own);

// Gives each use of a recursive CTE a subquery of its own, WITH RECURSIVE c ... SELECT * FROM c, so
// that no level depends on the WITH of another.
void isolate_recursion(Query* statement);
// The CTE, if the query is such a subquery. Else null.
CommonTableExpr* isolated_recursion(const Query* query);

// Whether a level, or one inside it, reads a CTE that a query around the level defines.
bool reads_outer_cte(Query* level);

// The parts of an isolated recursion, `seed` UNION [ALL] `step`, whose step only selects and joins.
struct Recursion {
  // Works on a copy. The query must not refer to a query around it.
  static std::optional<Recursion> of(Query* query);

  // A core holds only values that some table has. If the seed reads no table, as in SELECT $1, this
  // is the recursion that gives all the other rows. Else null.
  Query* after_tableless_seed() const;

  Query* query = nullptr;
  Query* terms = nullptr;               // the union, inside `query`
  RangeTblEntry* step_entry = nullptr;  // inside `terms`
  Query* seed = nullptr;
  Query* step = nullptr;  // a copy, without join aliases
  int working = 0;        // the index of the working table among the step's entries
};

struct RecursionColumn {
  Recursion recursion;
  int column = 0;  // from 1
};

// If the query lists one column of a recursion, and does nothing else.
std::optional<RecursionColumn> recursion_read_by(const Query* values);

// For an IN or EXISTS on a recursion with such a seed: the same test on the seed OR on the rest.
// Else null.
Node* with_seed_apart(const SubLink* link);

}  // namespace cqap::pg::query
