#include "pg/build/refresh_failures.h"

#include <optional>

#include "pg/build/job_queue.h"
#include "pg/fence.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/state_table.h"
#include "pg/storage/tables.h"

extern "C" {
#include <storage/lmgr.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace cqap::pg {

bool record_failure(Oid definition) {
  if (!try_lock_index(definition, IndexLock::kRefresh, ExclusiveLock)) return false;
  const Oid table = find_tables(definition).state;
  if (table == InvalidOid || !try_lock_table(table, RowExclusiveLock)) return false;
  const std::optional<StateRow> last = read_state(table, SnapshotSelf).failure;
  delete_state(table, SnapshotSelf, StateRow::Kind::kFailure);
  insert_state(table, {.kind = StateRow::Kind::kFailure,
                       .failures = last ? last->failures + 1 : 1,
                       .made_at = GetCurrentTimestamp()});
  return true;
}

bool is_backing_off(Oid definition) {
  const Oid table = find_tables(definition).state;
  if (table == InvalidOid || !try_lock_table(table, AccessShareLock)) return false;
  const std::optional<StateRow> failure = read_state(table, SnapshotSelf).failure;
  call([&] { UnlockRelationOid(table, AccessShareLock); });
  return failure && GetCurrentTimestamp() <
                        TimestampTzPlusMilliseconds(
                            failure->made_at, pause_after_failures(failure->failures).count());
}

}  // namespace cqap::pg
