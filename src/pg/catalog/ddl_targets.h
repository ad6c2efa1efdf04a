#pragma once

#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <catalog/objectaddress.h>
#include <nodes/parsenodes.h>
}

namespace cqap::pg {

// What a statement that has yet to run will act on, in so far as that can affect an index.
struct DdlTargets {
  std::vector<ObjectAddress> dropped;
  DropBehavior behavior = DROP_RESTRICT;
  std::vector<Oid> altered_tables;             // which stay, but are locked exclusively
  std::vector<ObjectAddress> retyped_columns;  // those of partitions and children too
};

// False if the statement is sure to have no targets. It reads no catalog.
bool may_drop_or_retype(Node* statement);

// Keeps no lock, so the result is a forecast. It is empty if the statement is going to fail because
// an object is missing or is not the current user's: nobody gets to act on others' tables this way.
DdlTargets find_ddl_targets(Node* statement);

}  // namespace cqap::pg
