#pragma once

#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/attnum.h>
}

namespace cqap::pg::query {

// The sets of NOT NULL columns in which no two rows of a scan of the table are equal, by the
// columns' own equality. The table must be locked.
std::vector<std::vector<AttrNumber>> unique_keys(Oid table, bool with_children);

}  // namespace cqap::pg::query
