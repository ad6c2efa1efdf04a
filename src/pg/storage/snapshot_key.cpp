#include "pg/storage/snapshot_key.h"

namespace cqap::pg {

void SnapshotKey::assign(Snapshot snapshot) {
  xmax_ = InvalidTransactionId;  // so that the key equals nothing if an allocation fails
  running_.assign(running_in(snapshot).begin(), running_in(snapshot).end());
  running_sub_.assign(running_sub_in(snapshot).begin(), running_sub_in(snapshot).end());
  xmax_ = snapshot->xmax;
}

// A later snapshot sees all that an earlier one does. xmax never falls, so it orders two snapshots
// unless it is the same in both. In that case the later one has no transaction newly running.
bool SnapshotKey::precedes(Snapshot snapshot) const {
  if (xmax_ != snapshot->xmax) return TransactionIdPrecedes(xmax_, snapshot->xmax);
  // A standby lists whole transactions among the subtransactions.
  const bool standby = snapshot->takenDuringRecovery;
  const std::vector<TransactionId>& was_running = standby ? running_sub_ : running_;
  if (standby && snapshot->suboverflowed) return equals(snapshot);
  return std::ranges::all_of(
      standby ? running_sub_in(snapshot) : running_in(snapshot),
      [&](TransactionId xid) { return std::ranges::find(was_running, xid) != was_running.end(); });
}

}  // namespace cqap::pg
