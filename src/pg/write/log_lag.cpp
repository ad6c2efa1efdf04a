#include "pg/write/log_lag.h"

#include <map>
#include <optional>
#include <tuple>

#include "base/assert.h"
#include "pg/compat/backend.h"
#include "pg/storage/heap_page.h"

extern "C" {
#include <access/xact.h>
#include <miscadmin.h>
#include <pgstat.h>
#include <storage/lock.h>
#include <utils/fmgrprotos.h>
}

namespace cqap::pg {
namespace {

// Every command that changes rows takes the first of these locks, but for TRUNCATE.
bool is_locked_for_writing(Oid table) {
  LOCKTAG tag;
  SET_LOCKTAG_RELATION(tag, MyDatabaseId, table);
  return compat::holds_lock(tag, RowExclusiveLock) || compat::holds_lock(tag, AccessExclusiveLock);
}

// A statement keeps its tables open until its triggers have fired. The exception is the action of
// a foreign key, which leaves its events to the outer statement. That statement is firing its own
// triggers by then, so whatever code runs is inside one. Call this inside the fence.
bool is_statement_unfinished(::Relation table) {
  constexpr int kOurReference = 1;
  LOCAL_FCINFO(no_arguments, 0);
  return table->rd_refcnt > kOurReference || DatumGetInt32(pg_trigger_depth(no_arguments)) > 0;
}

// The rows that this transaction has inserted, updated and deleted. It is empty if the heap is not
// counting, or if TRUNCATE has reset the count. Call this inside the fence.
std::optional<std::int64_t> changed_rows(::Relation table) {
  if (!pgstat_should_count_relation(table)) return std::nullopt;
  std::int64_t rows = 0;
  for (const auto* level = table->pgstat_info->trans; level != nullptr; level = level->upper) {
    if (level->truncdropped) return std::nullopt;
    rows += level->tuples_inserted + level->tuples_updated + level->tuples_deleted;
  }
  return rows;
}

}  // namespace

// A rollback takes the latest subtransactions, and each addition first drops what was rolled back.
// So the totals to drop are always the last ones.
std::int64_t CaptureCount::current_total() {
  while (!totals_.empty() && !TransactionIdIsCurrentTransactionId(totals_.back().as_of))
    totals_.pop_back();
  return totals_.empty() ? 0 : totals_.back().rows;
}

void CaptureCount::set_total(std::int64_t rows) {
  const TransactionId subtransaction = GetCurrentTransactionIdIfAny();
  CQAP_ASSERT(TransactionIdIsValid(subtransaction));
  if (totals_.empty() || totals_.back().as_of != subtransaction)
    totals_.push_back({subtransaction, 0});
  totals_.back().rows = rows;
}

void CaptureCount::add_row() {
  comparable_ &= pgstat_track_counts;
  set_total(current_total() + 1);
}

void CaptureCount::start_at(std::int64_t rows) {
  current_total();
  set_total(rows);
}

bool CaptureCount::equals(std::int64_t rows) { return comparable_ && current_total() == rows; }

CaptureCount& capture_count(Oid definition, Oid table, std::size_t source) {
  static auto& counts = *new std::map<std::tuple<Oid, Oid, std::size_t>, CaptureCount>;
  static FullTransactionId counted_in;
  const FullTransactionId transaction = GetTopFullTransactionIdIfAny();
  if (!FullTransactionIdEquals(counted_in, transaction)) counts.clear();
  counted_in = transaction;
  return counts[{definition, table, source}];
}

void start_counting(Oid definition, const Leaf& leaf) {
  with_table(leaf.table, NoLock, [&](::Relation table) {
    if (const std::optional<std::int64_t> rows = call([&] { return changed_rows(table); }))
      capture_count(definition, leaf.table, leaf.source).start_at(*rows);
  });
}

bool log_may_lag(Oid definition, const Leaf& leaf) {
  if (!is_locked_for_writing(leaf.table)) return false;
  std::optional<std::int64_t> rows;
  const bool is_unfinished = call([&] {
    // This transaction may have dropped the table, in which case the stamp no longer matches.
    ::Relation table = try_table_open(leaf.table, NoLock);
    if (table == nullptr) return false;
    const bool result = is_statement_unfinished(table);
    if (result) rows = changed_rows(table);
    table_close(table, NoLock);
    return result;
  });
  return is_unfinished &&
         !(rows && capture_count(definition, leaf.table, leaf.source).equals(*rows));
}

}  // namespace cqap::pg
