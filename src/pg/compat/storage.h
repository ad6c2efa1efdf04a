#pragma once

#include "pg/postgres.h"

extern "C" {
#include <access/genam.h>
#include <access/heapam.h>
#include <utils/rel.h>
#include <utils/snapshot.h>
}

// Reading and writing tables.

namespace cqap::pg::compat {

// The number of the table's file, which changes when the table is rewritten. Cannot fail.
Oid file_number(::Relation table);

// Names a table's file in shared buffers. `file_of` cannot fail.
#if PG_VERSION_NUM >= 160000
using File = RelFileLocator;
inline File file_of(::Relation table) { return table->rd_locator; }
#else
using File = RelFileNode;
inline File file_of(::Relation table) { return table->rd_node; }
#endif

// Call this before each insert, to keep the table free of empty pages. From 16, a bulk insert
// otherwise doubles the table each time that it is full, by up to 64 pages. Cannot fail.
void extend_by_one_page(BulkInsertState bulk);

// index_beginscan, with no ordering operators.
IndexScanDesc begin_index_scan(::Relation table, ::Relation index, Snapshot snapshot, int keys);

// Until 16, old_snapshot_threshold lets vacuum remove rows that an old snapshot sees. The first
// function says whether that may have happened, and cannot fail. The second raises "snapshot too
// old" if it may have happened to this page.
bool snapshot_is_too_old(Snapshot snapshot);
void check_snapshot_age(Snapshot snapshot, ::Relation table, Page page);

}  // namespace cqap::pg::compat
