#pragma once

#include "pg/postgres.h"

// A refresh that fails is likely to fail again, so the worker counts its failures in the index's
// state table, and pauses for longer after each. A refresh that succeeds deletes the count.

namespace cqap::pg {

// Returns false if the index has no state table, or if that would mean waiting for a lock.
bool record_failure(Oid definition);

// Whether the pause after the last failure has yet to pass.
bool is_backing_off(Oid definition);

}  // namespace cqap::pg
