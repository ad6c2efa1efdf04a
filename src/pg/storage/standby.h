#pragma once

#include "pg/storage/tables.h"

extern "C" {
#include <utils/snapshot.h>
}

// A standby replays each AccessExclusiveLock that its primary takes, and cancels the queries that
// hold a lock on the same table for too long. Dropping an old generation takes that lock, and so
// does the vacuum that truncates an emptied log. With hot_standby_feedback, neither cancels a
// query: the primary keeps a generation for as long as a standby's xmin can see it, and a standby
// holds its locks on the log only while it reads.

namespace cqap::pg {

// On a primary: the oldest xmin that a connected standby has reported, or InvalidTransactionId.
TransactionId oldest_standby_xmin();

// On a standby, call this after reading the tables that try_lock_tables locked. It releases those
// locks. Locks on the generation last until the transaction ends, so it keeps the xmin of
// `snapshot` for that long too. On a primary it does nothing.
void finish_reading_on_standby(const IndexTables& tables, Snapshot snapshot);

}  // namespace cqap::pg
