#pragma once

#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <catalog/objectaddress.h>
#include <nodes/parsenodes.h>
}

// Reading and writing pg_depend. Each list that is returned is sorted, and has no duplicates.

namespace cqap::pg {

// The objects in the catalog `of_class` that depend directly on an object, or on a column of it.
std::vector<Oid> dependents(const ObjectAddress& referenced, Oid of_class);
inline std::vector<Oid> dependents(Oid referenced_class, Oid referenced, Oid of_class) {
  return dependents({referenced_class, referenced, 0}, of_class);
}

// The objects in the catalog `of_class` that would go, or lose a column, if dropping `objects`
// succeeded. Unlike PostgreSQL's own search, this takes no lock on them.
std::vector<Oid> reached_by_drop(std::vector<ObjectAddress> objects, DropBehavior behavior,
                                 Oid of_class);

// From now on, dropping the second object silently drops the first.
void drop_along_with(Oid dependent_class, Oid dependent, Oid referenced_class, Oid referenced);

}  // namespace cqap::pg
