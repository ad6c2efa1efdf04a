#include "pg/storage/standby.h"

#include <cstdint>

#include "pg/fence.h"
#include "pg/transaction.h"

extern "C" {
#include <access/parallel.h>
#include <access/transam.h>
#include <access/xlog.h>
#include <replication/slot.h>
#include <storage/lmgr.h>
#include <storage/proc.h>
#include <storage/procarray.h>
#include <utils/resowner.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// The snapshot of a transaction's first request, and the number of that transaction. An abort
// releases the snapshot without telling us, so it counts only while the transaction is the same.
Snapshot kept_snapshot = nullptr;
std::uint64_t kept_in = 0;

void release_snapshot(Oid /*definition*/) {
  call([] { UnregisterSnapshotFromOwner(kept_snapshot, TopTransactionResourceOwner); });
}

}  // namespace

TransactionId oldest_standby_xmin() {
  TransactionId oldest = InvalidTransactionId;
  call([&] {
    // A standby's xmin is in its replication slot if it has one, and otherwise in its WAL sender.
    LWLockAcquire(ProcArrayLock, LW_SHARED);
    for (uint32 i = 0; i < ProcGlobal->allProcCount; ++i) {
      const PGPROC& process = ProcGlobal->allProcs[i];
      // A process that has exited leaves its pid, flags and xmin behind.
      if ((process.statusFlags & PROC_AFFECTS_ALL_HORIZONS) != 0 &&
          BackendPidGetProcWithLock(process.pid) == &process)
        oldest = TransactionIdOlder(oldest, process.xmin);
    }
    LWLockRelease(ProcArrayLock);
    // The slot of a standby that has gone for good must not keep generations for ever.
    LWLockAcquire(ReplicationSlotControlLock, LW_SHARED);
    for (int i = 0; i < max_replication_slots; ++i) {
      const ReplicationSlot* slot = &ReplicationSlotCtl->replication_slots[i];
      if (slot->in_use && slot->active_pid != 0 && SlotIsPhysical(slot))
        oldest = TransactionIdOlder(oldest, slot->effective_xmin);
    }
    LWLockRelease(ReplicationSlotControlLock);
  });
  return oldest;
}

void finish_reading_on_standby(const IndexTables& tables, Snapshot snapshot) {
  if (!RecoveryInProgress()) return;
  call([&] {
    UnlockRelationOid(tables.log, AccessShareLock);
    UnlockRelationOid(tables.state, AccessShareLock);
  });
  // A parallel worker's locks end with its leader's statement, which has a snapshot.
  if (kept_in == transaction_number || IsParallelWorker()) return;
  kept_snapshot =
      call([&] { return RegisterSnapshotOnOwner(snapshot, TopTransactionResourceOwner); });
  kept_in = transaction_number;
  before_commit(release_snapshot, InvalidOid);
}

}  // namespace cqap::pg
