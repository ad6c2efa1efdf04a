#include "pg/build/drop_locks.h"

#include <algorithm>
#include <string>

#include "pg/fence.h"
#include "pg/storage/tables.h"
#include "pg/transaction.h"
#include "pg/write/triggers.h"

extern "C" {
#include <miscadmin.h>
#include <storage/lmgr.h>
#include <storage/proc.h>
}

namespace cqap::pg {
namespace {

// Waits for at most `milliseconds`, which may be 0.
bool lock_within(Oid table, int milliseconds) {
  if (call([&] { return ConditionalLockRelationOid(table, AccessExclusiveLock); })) return true;
  if (milliseconds == 0) return false;
  ErrorData* error = try_in_subtransaction([&] {
    with_setting("lock_timeout", std::to_string(milliseconds), [&] {
      call([&] {
        LockRelationOid(table, AccessExclusiveLock);
        CHECK_FOR_INTERRUPTS();  // for a timeout that struck just as the lock was granted
      });
    });
  });
  if (error != nullptr && error->sqlerrcode != ERRCODE_LOCK_NOT_AVAILABLE) throw PgError(error);
  return error == nullptr;
}

}  // namespace

// Each round waits for one table while holding none, and then tries for the others. Only trying
// can never deadlock, but might never succeed on busy tables, so later rounds queue for a little
// while. That stays well below deadlock_timeout, at which a writer that waits for us would give up.
void lock_for_drop(const std::vector<Oid>& definitions, std::vector<Oid> tables) {
  for (const Oid definition : definitions) {
    const std::vector<Oid> triggered = triggered_tables(find_tables(definition).log);
    tables.insert(tables.end(), triggered.begin(), triggered.end());
  }
  if (tables.empty()) return;
  std::ranges::sort(tables);
  tables.erase(std::unique(tables.begin(), tables.end()), tables.end());

  constexpr int kRoundsWithoutQueueing = 3;
  int patience = 0;
  for (int round = 1;; ++round) {
    call([&] { LockRelationOid(tables.front(), AccessExclusiveLock); });
    const auto busy = std::find_if_not(tables.begin() + 1, tables.end(),
                                       [&](Oid table) { return lock_within(table, patience); });
    if (busy == tables.end()) return;
    std::for_each(tables.begin(), busy,
                  [](Oid table) { call([&] { UnlockRelationOid(table, AccessExclusiveLock); }); });
    std::iter_swap(tables.begin(), busy);
    if (round >= kRoundsWithoutQueueing) patience = std::min(2 * patience + 1, DeadlockTimeout / 4);
  }
}

}  // namespace cqap::pg
