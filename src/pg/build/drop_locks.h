#pragma once

#include <vector>

#include "pg/postgres.h"

namespace cqap::pg {

// Takes the locks that dropping these indexes will need on their sources, to remove the triggers,
// together with those on the other `tables` that the same command is going to lock exclusively.
//
// Left to itself, PostgreSQL would lock an index's own tables first, while a writer locks a source
// first and the log later, and the two would deadlock. A transaction may also write the sources in
// any order, so this never holds one of them while it waits long for another.
void lock_for_drop(const std::vector<Oid>& definitions, std::vector<Oid> tables);

}  // namespace cqap::pg
