#include "pg/compat/storage.h"

extern "C" {
#include <access/hio.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg::compat {

Oid file_number(::Relation table) {
#if PG_VERSION_NUM >= 160000
  return table->rd_locator.relNumber;
#else
  return table->rd_node.relNode;
#endif
}

void extend_by_one_page([[maybe_unused]] BulkInsertState bulk) {
#if PG_VERSION_NUM >= 160000
  bulk->already_extended_by = 0;
#endif
}

IndexScanDesc begin_index_scan(::Relation table, ::Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

#if PG_VERSION_NUM >= 170000

bool snapshot_is_too_old(Snapshot /*snapshot*/) { return false; }
void check_snapshot_age(Snapshot /*snapshot*/, ::Relation /*table*/, Page /*page*/) {}

#else

bool snapshot_is_too_old(Snapshot snapshot) {
  return OldSnapshotThresholdActive() && snapshot->whenTaken < GetOldSnapshotThresholdTimestamp();
}

void check_snapshot_age(Snapshot snapshot, ::Relation table, Page page) {
  TestForOldSnapshot(snapshot, table, page);
}

#endif

}  // namespace cqap::pg::compat
