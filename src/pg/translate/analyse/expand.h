#pragma once

#include <vector>

#include "pg/compat/permissions.h"
#include "pg/translate/size_limit.h"
#include "pg/translate/tree.h"

namespace cqap::pg::query {

// A query in which views, and the CTEs that can safely be inlined, have become subqueries.
// PostgreSQL can rewrite and run it, and then checks the same privileges as for the original.
struct ExpandedQuery {
  Query* query = nullptr;
  std::vector<Oid> relations;      // tables and views, each once
  compat::RangeTable range_table;  // the entries that ask for a privilege
};

// Works on a copy, and locks all that it reads. Refuses what writes, locks rows or is volatile,
// and throws kLimitExceeded if the result would be too large.
ExpandedQuery expand(const Query* original);

// Makes one view in the FROM of `owner` a subquery, as PostgreSQL's rewriter would, and so too the
// views that it reads. If that passes the limit, the entry stays as it was.
void expand_view(const Query* owner, RangeTblEntry* entry, SizeLimit& limit);

}  // namespace cqap::pg::query
