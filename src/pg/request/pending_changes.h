#pragma once

#include <bitset>
#include <cstdint>
#include <string>
#include <vector>

#include "answer/index.h"
#include "pg/storage/change_log.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/row_image.h"
#include "pg/storage/snapshot_key.h"
#include "pg/translate/translation.h"

namespace cqap::pg {

enum class CatchUp : std::uint8_t {
  kDone,
  kFailed,       // on some change, as when a filter raises an error: plain SQL might never meet it
  kLogTooLarge,  // nothing was read
  kOutOfRoom,    // the index holds as many values as it may: start again with a new one
};

// Keeps the changes applied to an Index equal to the log rows that a snapshot sees. It remembers
// enough about each page of the log to read only those where that may have changed.
class PendingChanges {
 public:
  // The translation's filters run as `owner`. A log is too large from `log_limit` bytes of images.
  PendingChanges(Oid log, Oid owner, Translation& translation, Index& index, std::size_t log_limit);

  // Every snapshot must see the generation of the index.
  CatchUp catch_up(Snapshot snapshot);

  // Of the changes that are applied.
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
  struct PageState {
    HeapPage::Version version;
    std::bitset<MaxHeapTuplesPerPage + 1> applied;  // by offset
    std::vector<TransactionId> awaited;             // other writers that the snapshot did not see
    std::vector<OwnRow> own_rows;
    // Over this transaction's rows here. A rollback takes the latest subtransactions first.
    TransactionId latest_own_writer = InvalidTransactionId;
    CommandId latest_own_command = FirstCommandId;
    bool hides_own_rows = false;
    // It is full of applied rows of others, which only a refresh can take away.
    bool sealed = false;
  };
  enum class Outcome : std::uint8_t { kDone, kMustRestart, kFailed, kOutOfRoom };

  void restart();
  Outcome read_log(::Relation log, Snapshot snapshot);
  static bool is_unsettled(const PageState& state, Snapshot snapshot, bool others_changed);
  static void pick_rows(HeapPage& page, PageState& state, Snapshot snapshot);
  Outcome reconcile(::Relation log, HeapPage& page, PageState& state);
  void report_conflicts(::Relation log, Snapshot snapshot) const;
  Outcome apply_queue();

  Oid log_;
  Oid owner_;
  Translation& translation_;
  Index& index_;
  std::vector<std::vector<ColumnLayout>> layouts_;  // by source
  std::size_t smallest_row_ = BLCKSZ;               // that the log could be given

  std::vector<PageState> pages_;
  std::vector<OwnedChange> queue_;
  std::size_t queued_bytes_ = 0;
  LogSize size_;
  std::size_t log_limit_;
  std::size_t value_bytes_ = 0;  // of all the values that the index has ever been given
  bool consistent_ = true;       // false if an error cut the last call short
  std::uint64_t failed_in_ = 0;  // a transaction epoch

  // As of the last call.
  Oid file_ = InvalidOid;  // of the log, which VACUUM FULL changes
  SnapshotKey snapshot_;
  LocalTransactionId transaction_ = 0;
  std::uint64_t own_writes_ = 0;
};

}  // namespace cqap::pg
