#pragma once

#include <cstdint>

#include "pg/postgres.h"

extern "C" {
#include <storage/lockdefs.h>
}

namespace cqap::pg {

// Heavyweight locks on parts of an index's definition, held until the transaction ends. Writers
// only ever try them, so they never wait.
enum class IndexLock : std::uint8_t {
  kExistence,  // the lock that DROP FUNCTION takes
  kRefresh,    // exclusive, by whoever builds a generation
  kUnlogged,   // shared, by a writer that leaves its changes out of the log
};

void lock_index(Oid definition, IndexLock lock, LOCKMODE mode);
bool try_lock_index(Oid definition, IndexLock lock, LOCKMODE mode);
// Whether another process holds or awaits the lock in a mode that conflicts with `mode`.
bool is_contended(Oid definition, IndexLock lock, LOCKMODE mode);

// False if that would mean waiting, or if the table has been dropped.
bool try_lock_table(Oid table, LOCKMODE mode);
// Keeps no lock.
bool would_wait_for(Oid table, LOCKMODE mode);

}  // namespace cqap::pg
