#pragma once

#include <vector>

#include "pg/compat/permissions.h"
#include "pg/translate/tree.h"

namespace cqap::pg::query {

// A query in which views, and CTEs that are not recursive, have become subqueries. PostgreSQL can
// rewrite and run it, and then checks the same privileges as for the original.
struct ExpandedQuery {
  Query* query = nullptr;
  std::vector<Oid> relations;      // tables and views, each once
  compat::RangeTable range_table;  // the entries that ask for a privilege
};

// Works on a copy, and locks all that it reads. Refuses what writes, locks rows or is volatile,
// and throws kLimitExceeded if the result would be too large.
ExpandedQuery expand(const Query* original);

}  // namespace cqap::pg::query
