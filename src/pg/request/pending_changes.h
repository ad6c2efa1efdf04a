#pragma once

#include <bitset>
#include <cstdint>
#include <string>
#include <vector>

#include "answer/index.h"
#include "pg/storage/change_log.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/layer_table.h"
#include "pg/storage/row_image.h"
#include "pg/storage/snapshot_key.h"
#include "pg/storage/state_table.h"
#include "pg/storage/untouched_pages.h"
#include "pg/translate/translation.h"

namespace cqap::pg {

// How an attempt to apply the log ended. After any result but kDone the index must not answer.
enum class CatchUp : std::uint8_t {
  kDone,
  // Some change could not be applied, as when a filter of the query raises an error on it. The
  // request must not fail on that account, since plain SQL might never look at the row.
  kFailed,
  // The log holds more bytes than a reader may keep in memory, and none of it was read.
  kLogTooLarge,
  // The index has been given as many values as it may hold. The caller can try again with a new
  // Index, which is rid of the values of changes that have since been undone.
  kOutOfRoom,
  // The table of layers is locked, or has been dropped with its generation.
  kNoLayers,
};

// Keeps the changes applied to an Index equal to the layers and log rows that a snapshot sees.
//
// Snapshots come in any order, since a cursor keeps an old one. Reading the whole log for each
// would make a request cost as much as the log is long. So this class remembers, for each page,
// which rows it has applied and what could change that, and reads only the pages where it has.
class PendingChanges {
 public:
  // The query's filters run as `owner`. A log whose row images come to `log_limit` bytes or more
  // is too large.
  PendingChanges(Oid log, LayerTable& layers, Oid owner, Translation& translation, Index& index,
                 std::size_t log_limit);

  // Applies and undoes changes until the index holds just those that `snapshot` sees. The snapshot
  // must see the generation that the index was opened on, and the caller must have locked the log.
  // `folds` are those that the snapshot sees, or none to leave the layers out.
  CatchUp catch_up(Snapshot snapshot, const Folds& folds);

  // The size of the log rows that are applied now.
  LogSize size() const { return size_; }
  // After kOutOfRoom, the limit for the next attempt. It has fallen if a smaller log was too much.
  std::size_t log_limit() const { return log_limit_; }

 private:
  struct OwnedChange {
    int source = 0;
    int copies = 0;
    std::string image;
  };
  // An applied row of this transaction. After a rollback the log no longer has it, so we keep it.
  struct OwnRow {
    OffsetNumber offset = 0;
    TransactionId writer = InvalidTransactionId;
    OwnedChange change;
  };
  // What we knew of one page of the log when we last read it.
  struct PageState {
    HeapPage::Version version;
    std::bitset<MaxHeapTuplesPerPage + 1> applied;  // indexed by offset number
    // Other transactions with rows here that the snapshot did not see, but a later one may.
    std::vector<TransactionId> awaited;
    std::vector<OwnRow> own_rows;
    // The next three sum up this transaction's rows on the page. A rollback takes the latest
    // subtransactions first, so the rows all stand for as long as their latest writer does.
    TransactionId latest_own_writer = InvalidTransactionId;
    CommandId latest_own_command = FirstCommandId;
    bool hides_own_rows = false;  // some were written too late for the snapshot to see
    // The page is full of other transactions' rows, and all are applied. Only a refresh or a fold
    // can change it now, and after those we start again, so we need not even look at its version.
    bool sealed = false;
  };
  enum class Outcome : std::uint8_t { kDone, kMustRestart, kFailed, kOutOfRoom };

  void restart();
  Outcome read_log(::Relation log, Snapshot snapshot);
  static bool may_look_different(const PageState& state, Snapshot snapshot, bool others_changed);
  static void pick_rows(HeapPage& page, PageState& state, Snapshot snapshot);
  Outcome reconcile(::Relation log, HeapPage& page, PageState& state);
  void report_conflicts(::Relation log, Snapshot snapshot) const;
  Outcome apply_queue();

  Oid log_;
  LayerTable& layers_;
  Oid owner_;
  Translation& translation_;
  Index& index_;
  std::vector<std::vector<ColumnLayout>> layouts_;  // indexed by source
  std::size_t smallest_row_ = BLCKSZ;  // a page with less room than this can take no more rows

  std::vector<PageState> pages_;
  UntouchedPages untouched_;
  std::vector<OwnedChange> queue_;  // read from the log, but not yet given to the index
  std::size_t queued_bytes_ = 0;
  LogSize size_;
  std::size_t log_limit_;
  std::size_t value_bytes_ = 0;  // of all the values that the index has ever been given
  bool consistent_ = true;       // false if an error cut the last call short
  std::uint64_t failed_in_ = 0;  // the transaction epoch in which we need not try again

  // What the last call saw. The log's file changes when VACUUM FULL moves its rows.
  Oid file_ = InvalidOid;
  std::int64_t mark_ = 0;
  SnapshotKey snapshot_;
  LocalTransactionId transaction_ = 0;
  std::uint64_t own_writes_ = 0;
};

}  // namespace cqap::pg
