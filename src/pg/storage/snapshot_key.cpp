#include "pg/storage/snapshot_key.h"

#include "pg/compat/backend.h"
#include "pg/fence.h"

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

// A transaction holds the lock on its own id until after it has sent its invalidations. A standby
// has no such locks.
bool SnapshotKey::are_later_commits_complete(Snapshot snapshot, std::size_t most_probes) const {
  if (xmax_ == InvalidTransactionId || snapshot->takenDuringRecovery) return false;
  std::size_t probes = running_.size();
  if (TransactionIdPrecedes(xmax_, snapshot->xmax)) probes += snapshot->xmax - xmax_;
  if (probes > most_probes) return false;
  const auto is_committing = [&](TransactionId xid) {
    if (std::ranges::find(running_in(snapshot), xid) != running_in(snapshot).end()) return false;
    LOCKTAG tag;
    SET_LOCKTAG_TRANSACTION(tag, xid);
    return call([&] { return compat::lock_is_contended(tag, ShareLock); });
  };
  for (TransactionId xid = xmax_; TransactionIdPrecedes(xid, snapshot->xmax);) {
    if (is_committing(xid)) return false;
    TransactionIdAdvance(xid);
  }
  return std::ranges::none_of(running_, is_committing);
}

}  // namespace cqap::pg
