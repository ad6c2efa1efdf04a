#pragma once

#include "pg/postgres.h"

extern "C" {
#include <utils/snapshot.h>
}

// Under READ COMMITTED a transaction can build on work that its own snapshot does not see. An
// UPDATE that has waited for another replaces that one's row version, and a refresh reads the
// latest rows. If the old snapshot is then advanced to a later command, as between the actions of a
// rule, it sees our work but not what lies beneath it: the log removes a row that was never added.
//
// The floor is the oldest snapshot that sees all that this transaction has built on. It is shared
// by all indexes, and forgotten when the transaction ends.

namespace cqap::pg {

// Records that `command` has built on work that only a snapshot taken now is sure to see.
void raise_snapshot_floor(CommandId command);

// Raises the floor if the row version that `command` has replaced, which `writer` made, may be
// hidden from a snapshot of this transaction.
void note_replaced_row(TransactionId writer, CommandId command);

// Whether `snapshot` may see a command of this transaction without the work that it built on.
bool is_below_snapshot_floor(Snapshot snapshot);

}  // namespace cqap::pg
