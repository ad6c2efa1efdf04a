#include "pg/write/snapshot_floor.h"

#include <algorithm>

#include "pg/fence.h"
#include "pg/storage/change_log.h"
#include "pg/storage/snapshot_key.h"

extern "C" {
#include <access/xact.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

struct SnapshotFloor {
  FullTransactionId transaction{};
  CommandId first_command = InvalidCommandId;  // a snapshot that does not see it is not concerned
  SnapshotKey snapshot;

  bool is_set() const {
    return FullTransactionIdIsValid(transaction) &&
           FullTransactionIdEquals(transaction, GetTopFullTransactionIdIfAny());
  }
};

SnapshotFloor& snapshot_floor() {
  static auto& floor = *new SnapshotFloor;
  return floor;
}

}  // namespace

void raise_snapshot_floor(CommandId command) {
  SnapshotFloor& floor = snapshot_floor();
  floor.first_command = floor.is_set() ? std::min(floor.first_command, command) : command;
  floor.transaction = call([] { return GetTopFullTransactionId(); });
  floor.snapshot.assign(call([] { return GetLatestSnapshot(); }));
  ++own_writes;
}

void note_replaced_row(TransactionId writer, CommandId command) {
  // At the stricter levels, replacing a row that the snapshot does not see is an error.
  if (!IsolationUsesXactSnapshot() && TransactionIdFollowsOrEquals(writer, TransactionXmin) &&
      !TransactionIdIsCurrentTransactionId(writer)) {
    raise_snapshot_floor(command);
  }
}

bool is_below_snapshot_floor(Snapshot snapshot) {
  const SnapshotFloor& floor = snapshot_floor();
  return floor.is_set() && snapshot->curcid > floor.first_command &&
         !floor.snapshot.precedes(snapshot);
}

}  // namespace cqap::pg
