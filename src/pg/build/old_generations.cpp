#include "pg/build/old_generations.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "pg/fence.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/standby.h"
#include "pg/storage/state_table.h"
#include "pg/storage/tables.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/pg_class.h>
#include <utils/snapmgr.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

// Whether every snapshot with at least this xmin sees that the table has been made.
bool was_made_before(Oid table, TransactionId xmin) {
  return call([&] {
    HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
    if (row == nullptr) return false;
    const TransactionId maker = HeapTupleHeaderGetXmin(row->t_data);
    ReleaseSysCache(row);
    return TransactionIdPrecedes(maker, xmin);
  });
}

// The oldest generation that a snapshot on a standby may see as current.
std::int64_t oldest_on_standbys(const std::vector<GenerationTable>& tables, std::int64_t current) {
  const TransactionId xmin = oldest_standby_xmin();
  if (xmin == InvalidTransactionId) return current;
  std::int64_t oldest = 0;
  for (const GenerationTable& table : tables) {
    if (was_made_before(table.table, xmin)) oldest = std::max(oldest, table.generation);
  }
  return oldest;
}

void drop_table(Oid table) {
  const ObjectAddress address{RelationRelationId, table, 0};
  call([&] {
    PushActiveSnapshot(GetTransactionSnapshot());
    performDeletion(&address, DROP_CASCADE, PERFORM_DELETION_INTERNAL | PERFORM_DELETION_QUIETLY);
    PopActiveSnapshot();
    CommandCounterIncrement();
  });
}

}  // namespace

OldGenerations drop_old_generations(Oid definition) {
  const Oid state_table = find_tables(definition).state;
  if (state_table == InvalidOid || !try_lock_table(state_table, AccessShareLock)) return {};
  const std::optional<StateRow> current = read_state(state_table, SnapshotSelf).generation;
  if (!current) return {};
  const std::vector<GenerationTable> tables = generation_tables(definition);
  const std::int64_t oldest_needed = oldest_on_standbys(tables, current->generation);
  std::set<std::int64_t> for_standbys;
  bool in_use = false;
  for (const GenerationTable& old : tables) {
    if (old.generation >= current->generation) continue;
    if (old.generation >= oldest_needed) {
      for_standbys.insert(old.generation);
    } else if (try_lock_table(old.table, AccessExclusiveLock)) {
      drop_table(old.table);
    } else {
      in_use = true;
    }
  }
  return {in_use, static_cast<int>(for_standbys.size())};
}

}  // namespace cqap::pg
