#include "pg/write/log_writer.h"

#include <algorithm>
#include <bit>

#include "base/assert.h"
#include "pg/build/worker.h"
#include "pg/catalog/definition_map.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/state_table.h"
#include "pg/storage/upkeep.h"
#include "pg/transaction.h"

extern "C" {
#include <access/xact.h>
#include <common/hashfn.h>
#include <storage/lmgr.h>
#include <storage/predicate.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// A census is taken by the writer of the first row on every so-many-th page, so that writers need
// not talk to each other. The stride is at most a quarter of the log, which bounds how far a limit
// can be overshot. It is at least an eighth, so a census costs at most eight page reads for each
// page written. The least stride, 4 pages, holds well under the fewest changes that are acted on.
bool is_census_due(::Relation log, const ItemPointerData& place) {
  if (ItemPointerGetOffsetNumber(&place) != FirstOffsetNumber) return false;
  const BlockNumber stride = std::bit_floor(std::max<BlockNumber>(page_count(log) / 4, 4));
  return (ItemPointerGetBlockNumber(&place) + 1) % stride == 0;
}

// Two pages hold a few more narrow changes than make a fold due. The worker does the counting.
bool may_make_fold_due(const ItemPointerData& place) {
  return ItemPointerGetOffsetNumber(&place) == FirstOffsetNumber &&
         ItemPointerGetBlockNumber(&place) % 3 == 2;
}

// Wide values are compressed or moved out of line, and so start few pages. A writer also measures
// the log each time it has written this much, a quarter of what makes a refresh due.
constexpr std::size_t kBytesPerCensus = kMostLogBytes / 16;

}  // namespace

// Each process starts at its own point of the interval, so that connections too short-lived to
// complete one still take their share of the censuses between them.
LogWriter::LogWriter(Oid definition)
    : definition_(definition), bytes_since_census_(murmurhash32(MyProcPid) % kBytesPerCensus) {}

// Reads what a writer needs of the catalogs and the state table. It runs again after each
// invalidation of the index's tables, which a new marker or generation sends.
void LogWriter::reload() {
  watch_.reset();
  auto watch = std::make_unique<CatalogWatch>(CatalogWatch::Scope::kRelations);
  tables_ = find_tables(definition_);
  while (tables_.state != InvalidOid) {
    // We may have to wait for a command that drops the table.
    const Oid locked = tables_.state;
    call([&] { LockRelationOid(locked, AccessShareLock); });
    tables_ = find_tables(definition_);
    if (tables_.state == locked) break;
  }
  if (tables_.exist()) {
    const IndexState state = read_state(tables_.state, SnapshotSelf);
    source_rows_ = state.generation ? state.generation->source_rows : 0;
    maybe_marked_ = state.marked;
  }
  decided_in_ = 0;
  watch->narrow({tables_.state, tables_.log});
  watch_ = std::move(watch);
}

// A superuser has dropped or renamed a table of the index, and no invalidation will tell us when a
// refresh makes a new one. Until then we are a writer that logs nothing, for which a refresh waits.
// Returns true if the tables are back.
bool LogWriter::wait_for_tables() {
  lock_index(definition_, IndexLock::kUnlogged, ShareLock);
  reload();
  if (tables_.exist()) return true;
  if (tables_.state != InvalidOid && !read_state(tables_.state, SnapshotSelf).marked_here) mark();
  return false;
}

// Another transaction's marker covers our changes if whoever sees them sees it too, and no refresh
// deletes it without having seen them. While a refresh runs we log, or it could never catch up.
bool LogWriter::is_covered_by_marker() const {
  call([&] { LockRelationOid(tables_.state, AccessShareLock); });
  const IndexState now = read_state(tables_.state, SnapshotSelf);
  if (now.marked_here || !now.marked) return now.marked;
  return ActiveSnapshotSet() && read_state(tables_.state, GetActiveSnapshot()).marked &&
         !is_contended(definition_, IndexLock::kRefresh, ShareLock) &&
         try_lock_index(definition_, IndexLock::kUnlogged, ShareLock) &&
         read_state(tables_.state, SnapshotSelf).marked;
}

bool LogWriter::wants_changes() {
  if (watch_ == nullptr || watch_->fired()) reload();
  if (!tables_.exist() && !wait_for_tables()) return false;
  if (!maybe_marked_) return true;
  if (decided_in_ != transaction_epoch) {
    covered_ = is_covered_by_marker();
    decided_in_ = transaction_epoch;
    ask_for_worker(definition_);
  }
  return !covered_;
}

void LogWriter::append(const Change& change, CommandId command) {
  CQAP_ASSERT(tables_.exist());
  with_table(tables_.log, RowExclusiveLock, [&](::Relation log) {
    const ItemPointerData place = append_change(log, change, command);
    if (may_make_fold_due(place)) ask_for_worker(definition_);
    bytes_since_census_ += change.image.size();
    if (bytes_since_census_ >= kBytesPerCensus || is_census_due(log, place)) take_census(log);
  });
}

void LogWriter::mark() {
  CQAP_ASSERT(tables_.state != InvalidOid);
  ++own_writes;
  insert_marker(tables_.state);
  maybe_marked_ = true;
  covered_ = true;
  decided_in_ = transaction_epoch;
  ask_for_worker(definition_);
}

void LogWriter::report_conflicts() const {
  if (!IsolationIsSerializable() || !tables_.exist()) return;
  with_table(tables_.log, RowExclusiveLock, [](::Relation log) {
    call([&] { CheckForSerializableConflictIn(log, nullptr, InvalidBlockNumber); });
  });
}

void LogWriter::take_census(::Relation log) {
  bytes_since_census_ = 0;
  LogSize size = measure_log(log, SnapshotSelf);
  if (is_fold_due(size)) ask_for_worker(definition_);
  // A refresh or fold under way is about to delete most of these changes, and a marker would undo
  // its work. The log may grow further meanwhile, but must still be bounded if the refresh never
  // ends.
  constexpr int kAllowanceDuringRefresh = 3;
  if (is_contended(definition_, IndexLock::kRefresh, ShareLock))
    size = {size.changes / kAllowanceDuringRefresh, size.image_bytes / kAllowanceDuringRefresh};
  if (is_overfull(size, source_rows_)) mark();
}

std::shared_ptr<LogWriter> log_writer(Oid definition) {
  static auto& writers = *new DefinitionMap<LogWriter>;
  return writers.find_or_add(definition);
}

}  // namespace cqap::pg
