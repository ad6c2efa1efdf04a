#pragma once

#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/attnum.h>
}

namespace cqap::pg::query {

// The sets of NOT NULL columns in which no two rows of a scan of the table are equal, by the
// columns' own equality. The table must be locked. With `nullable`, also the keys that hold only
// for the rows that have no NULL in them.
std::vector<std::vector<AttrNumber>> unique_keys(Oid table, bool with_children,
                                                 bool nullable = false);

// The same keys, each with the index that enforces it.
struct UniqueIndex {
  Oid oid = InvalidOid;
  std::vector<AttrNumber> columns;
  bool is_usable = false;  // it is a B-tree that every snapshot may search
};
std::vector<UniqueIndex> unique_indexes(Oid table, bool with_children, bool nullable = false);

}  // namespace cqap::pg::query
