#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/transam.h>
#include <utils/snapshot.h>
}

namespace cqap::pg {

// A copy of what a snapshot says about other transactions, to compare later snapshots with after
// it has been freed. It leaves out the command id, which concerns only the snapshot's own.
class SnapshotKey {
 public:
  void assign(Snapshot snapshot);

  // Whether `snapshot` surely sees the same transactions as this one.
  bool equals(Snapshot snapshot) const {
    return xmax_ == snapshot->xmax && std::ranges::equal(running_, running_in(snapshot)) &&
           std::ranges::equal(running_sub_, running_sub_in(snapshot));
  }
  // Whether `snapshot` surely sees every transaction that this one does.
  bool precedes(Snapshot snapshot) const;
  // Whether every transaction that `snapshot` sees, and this one does not, is known to have
  // finished committing and so to have sent its invalidations. It is false if telling would take
  // more than `most_probes` looks at the lock table.
  bool are_later_commits_complete(Snapshot snapshot, std::size_t most_probes) const;

 private:
  static std::span<const TransactionId> running_in(Snapshot snapshot) {
    return {snapshot->xip, snapshot->xcnt};
  }
  // A primary does not use the list once it has overflowed, and does not copy it either.
  static std::span<const TransactionId> running_sub_in(Snapshot snapshot) {
    if (snapshot->suboverflowed && !snapshot->takenDuringRecovery) return {};
    return {snapshot->subxip, static_cast<std::size_t>(snapshot->subxcnt)};
  }

  TransactionId xmax_ = InvalidTransactionId;
  std::vector<TransactionId> running_;
  std::vector<TransactionId> running_sub_;
};

}  // namespace cqap::pg
