#pragma once

#include <set>

#include "pg/translate/tree.h"

// PostgreSQL computes a CTE by itself if it is MATERIALIZED, recursive or read twice. The rest of
// the statement then sees only the rows that pass the CTE's conditions, and may count on that:
//
//   WITH c AS MATERIALIZED (SELECT value FROM t WHERE kind = $1) SELECT ... WHERE value::int > $2
//
// Were the CTE inlined, the cast could be tried first, and fail.

namespace cqap::pg::query {

// The materialized CTEs, at any depth, that may be guarding an expression that can fail. It errs
// towards more.
std::set<const CommonTableExpr*> guarding_ctes(Query* statement);

}  // namespace cqap::pg::query
