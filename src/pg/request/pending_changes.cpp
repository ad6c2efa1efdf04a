#include "pg/request/pending_changes.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"
#include "pg/compat/backend.h"
#include "pg/compat/storage.h"
#include "pg/memory_context.h"
#include "pg/transaction.h"

extern "C" {
#include <access/subtrans.h>
#include <access/xact.h>
#include <storage/predicate.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// The queue is applied in one subtransaction, whose cost these sizes spread over many changes while
// the queue stays small. They are round numbers, and were not tuned.
constexpr std::size_t kQueuedChanges = 4096;
constexpr std::size_t kQueuedBytes = std::size_t{1} << 20;

// A query can use one column in several ways, or compute wide keys from narrow ones, so the size of
// the log does not bound what the index is given. A table that doubles takes three times its
// contents for a moment, which with two copies of the log still comes under Index::kRequestMemory.
constexpr std::size_t kMostValueBytes = kMostLogBytes * 3 / 2;

}  // namespace

PendingChanges::PendingChanges(Oid log, LayerTable& layers, Oid owner, Translation& translation,
                               Index& index, std::size_t log_limit)
    : log_(log),
      layers_(layers),
      owner_(owner),
      translation_(translation),
      index_(index),
      log_limit_(log_limit) {
  for (const Source& source : translation.sources()) {
    smallest_row_ = std::min(smallest_row_, smallest_change(source.columns.size()));
    std::vector<ColumnLayout>& layouts = layouts_.emplace_back();
    for (const AttrNumber column : source.columns) {
      ColumnLayout& layout = layouts.emplace_back();
      call([&] {
        get_typlenbyval(get_atttype(source.table, column), &layout.length, &layout.by_value);
      });
    }
  }
}

CatchUp PendingChanges::catch_up(Snapshot snapshot, const Folds& folds) {
  if (failed_in_ == transaction_epoch) return CatchUp::kFailed;
  if (!layers_.look(snapshot, folds.mark)) return CatchUp::kNoLayers;
  const bool was_consistent = std::exchange(consistent_, false);
  if (!was_consistent) index_.forget_changes();
  const bool is_first_load = file_ == InvalidOid;
  bool is_too_large = false;
  Outcome outcome = Outcome::kDone;
  with_table(log_, NoLock, [&](::Relation log) {
    is_too_large = is_first_load && measure_log(log, snapshot).image_bytes >= log_limit_;
    if (is_too_large) return;
    if (!was_consistent || mark_ != folds.mark || file_ != compat::file_number(log)) restart();
    mark_ = folds.mark;
    file_ = compat::file_number(log);
    while ((outcome = read_log(log, snapshot)) == Outcome::kMustRestart) restart();
    if (outcome == Outcome::kDone && IsolationIsSerializable() &&
        transaction_ != compat::local_transaction_id())
      report_conflicts(log, snapshot);
  });
  if (is_too_large) return CatchUp::kLogTooLarge;
  if (outcome == Outcome::kOutOfRoom) {
    // Lowering the limit makes the next attempt give up at once, so there is no third.
    if (is_first_load) log_limit_ = size_.image_bytes;
    return CatchUp::kOutOfRoom;
  }
  if (outcome == Outcome::kFailed) {
    failed_in_ = transaction_epoch;
    return CatchUp::kFailed;
  }
  CQAP_ASSERT(queue_.empty() && size_.changes >= 0 && size_.image_bytes <= log_limit_);
  snapshot_.assign(snapshot);
  transaction_ = compat::local_transaction_id();
  own_writes_ = own_writes;
  consistent_ = true;
  return CatchUp::kDone;
}

// Leaves the index with just the layers, so that the next reading of the log applies it from the
// start.
void PendingChanges::restart() {
  index_.set_layers(names_of(layers_.rows()), layers_);
  pages_.clear();
  untouched_ = {};
  queue_.clear();
  queued_bytes_ = 0;
  size_ = {};
  snapshot_ = {};
}

PendingChanges::Outcome PendingChanges::read_log(::Relation log, Snapshot snapshot) {
  std::vector<BlockNumber> written = take_written_pages(log_);
  std::ranges::sort(written);
  // We know which pages this transaction has written. Rows may have appeared on any other page if
  // the snapshot is new, or if an earlier transaction of this process wrote some. A serializable
  // transaction must also find the invisible rows that came before its predicate lock.
  const bool others_changed =
      !snapshot_.equals(snapshot) || (transaction_ != compat::local_transaction_id() &&
                                      (own_writes_ != own_writes || IsolationIsSerializable()));
  const bool went_back = others_changed && !snapshot_.precedes(snapshot);
  const std::size_t pages = others_changed || !written.empty() ? page_count(log) : pages_.size();
  // Vacuum may have cut off pages at the end of the log.
  for (std::size_t block = pages; block < pages_.size(); ++block) {
    if (pages_[block].applied.any()) return Outcome::kMustRestart;
  }
  pages_.resize(pages);
  if (went_back) untouched_ = {};
  untouched_.begin_pass(log, pages);
  for (BlockNumber block = untouched_.next_to_visit(0); block < pages;
       block = untouched_.next_to_visit(block + 1)) {
    PageState& state = pages_[block];
    const bool must_read = went_back || may_look_different(state, snapshot, others_changed) ||
                           std::ranges::binary_search(written, block);
    if (!must_read && (state.sealed || !others_changed)) continue;
    if (!others_changed && block >= page_count(log)) return Outcome::kMustRestart;  // truncated
    HeapPage page(log, block);
    const HeapPage::Version version = page.version();
    Outcome outcome = Outcome::kDone;
    if (must_read || version != state.version) {
      state.version = version;
      pick_rows(page, state, snapshot);
      outcome = reconcile(log, page, state);
    }
    page.release();
    if (outcome == Outcome::kDone &&
        (queue_.size() >= kQueuedChanges || queued_bytes_ >= kQueuedBytes))
      outcome = apply_queue();
    if (outcome != Outcome::kDone) return outcome;
  }
  if (others_changed) untouched_.end_pass();
  return apply_queue();
}

// Whether rows that were already on the page may have come into view, or gone out of it.
bool PendingChanges::may_look_different(const PageState& state, Snapshot snapshot,
                                        bool others_changed) {
  if (state.latest_own_writer != InvalidTransactionId &&
      (state.hides_own_rows || state.latest_own_command >= snapshot->curcid ||
       !TransactionIdIsCurrentTransactionId(state.latest_own_writer))) {
    return true;
  }
  return others_changed && !state.awaited.empty() && call([&] {
           return !std::ranges::all_of(
               state.awaited, [&](TransactionId xid) { return XidInMVCCSnapshot(xid, snapshot); });
         });
}

// Picks the rows that `snapshot` sees, and notes in `state` what could change that choice.
void PendingChanges::pick_rows(HeapPage& page, PageState& state, Snapshot snapshot) {
  state.awaited.clear();
  state.latest_own_writer = InvalidTransactionId;
  state.latest_own_command = FirstCommandId;
  state.hides_own_rows = false;
  page.pick([&](HeapTuple row, ::Buffer buffer) {
    const bool visible = HeapTupleSatisfiesVisibility(row, snapshot, buffer);
    if (HeapTupleHeaderXminInvalid(row->t_data)) return false;
    const TransactionId writer = HeapTupleHeaderGetXmin(row->t_data);
    if (!HeapTupleHeaderXminCommitted(row->t_data) && TransactionIdIsCurrentTransactionId(writer)) {
      const CommandId command = HeapTupleHeaderGetCmin(row->t_data);
      if (TransactionIdFollows(writer, state.latest_own_writer)) state.latest_own_writer = writer;
      state.latest_own_command = std::max(state.latest_own_command, command);
      state.hides_own_rows |= command >= snapshot->curcid;
    } else if (!visible && (state.awaited.empty() || state.awaited.back() != writer) &&
               XidInMVCCSnapshot(writer, snapshot)) {
      state.awaited.push_back(writer);
    }
    return visible;
  });
}

// Queues the difference between the picked rows and the applied ones. We must restart if that
// would take undoing another transaction's row, of which we keep no copy.
PendingChanges::Outcome PendingChanges::reconcile(::Relation log, HeapPage& page,
                                                  PageState& state) {
  std::array<TransactionId, MaxHeapTuplesPerPage + 1> writers{};
  decltype(state.applied) visible;
  for (const HeapTupleData& row : page) {
    const OffsetNumber offset = ItemPointerGetOffsetNumber(&row.t_self);
    visible[offset] = true;
    writers[offset] = HeapTupleHeaderGetRawXmin(row.t_data);
  }
  // Undo our own rows that have gone out of view, and drop the copies of those now committed.
  std::erase_if(state.own_rows, [&](const OwnRow& own) {
    if (writers[own.offset] == own.writer) return !TransactionIdIsCurrentTransactionId(own.writer);
    CQAP_ASSERT(state.applied[own.offset] && size_.image_bytes >= own.change.image.size());
    queue_.push_back({own.change.source, -own.change.copies, own.change.image});
    state.applied[own.offset] = false;
    queued_bytes_ += own.change.image.size();
    --size_.changes;
    size_.image_bytes -= own.change.image.size();
    return true;
  });
  if ((state.applied & ~visible).any()) return Outcome::kMustRestart;
  ScratchContext scratch;
  for (HeapTupleData& row : page) {
    const OffsetNumber offset = ItemPointerGetOffsetNumber(&row.t_self);
    if (state.applied[offset]) continue;
    const std::size_t bytes = image_bytes(log, row);
    if (size_.image_bytes + bytes >= log_limit_) return Outcome::kOutOfRoom;
    const Change change = read_change(log, row);
    queue_.push_back({change.source, change.copies, std::string(change.image)});
    if (TransactionIdIsCurrentTransactionId(writers[offset]))
      state.own_rows.push_back({offset, writers[offset], queue_.back()});
    queued_bytes_ += bytes;
    ++size_.changes;
    size_.image_bytes += bytes;
    scratch.reset();
  }
  state.applied = visible;
  // A page that has yet to be set up has no rows, and reports no free space either.
  state.sealed = state.version.rows > 0 && state.version.free_bytes < smallest_row_ &&
                 page.size() == state.version.rows && state.own_rows.empty();
  return Outcome::kDone;
}

// Tells PostgreSQL of each concurrent writer whose changes we did not see, as a scan of the sources
// would have. In the serial order, this transaction must come before them.
void PendingChanges::report_conflicts(::Relation log, Snapshot snapshot) const {
  call([&] {
    if (!CheckForSerializableConflictOutNeeded(log, snapshot)) return;
    for (const PageState& state : pages_) {
      for (const TransactionId writer : state.awaited) {
        if (TransactionIdDidAbort(writer)) continue;
        const TransactionId top = SubTransGetTopmostTransaction(writer);
        if (TransactionIdFollowsOrEquals(top, TransactionXmin))
          CheckForSerializableConflictOut(log, top, snapshot);
      }
    }
  });
}

// Gives the queued changes to the index. This runs the query's filters, and so users' code.
PendingChanges::Outcome PendingChanges::apply_queue() {
  if (queue_.empty()) return Outcome::kDone;
  // There are no subtransactions in parallel mode, so nothing could catch the error.
  if (IsInParallelMode() && translation_.can_fail_on_a_row()) return Outcome::kFailed;
  const auto apply_all = [&] {
    ScratchContext scratch;
    std::vector<NullableDatum> row;
    int copies = 0;
    const Translation::RowSink sink = [&](int relation, std::span<const Value> values) {
      for (const Value& value : values) value_bytes_ += sizeof value.integer + value.bytes.size();
      if (value_bytes_ <= kMostValueBytes) index_.apply(relation, values, copies);
    };
    for (const OwnedChange& change : queue_) {
      if (value_bytes_ > kMostValueBytes) break;
      check_interrupts();
      const auto source = static_cast<std::size_t>(change.source);
      if (source >= layouts_.size()) throw_damaged("A row of the change log has no source.");
      row.resize(layouts_[source].size());
      read_image(change.image, layouts_[source], row.data());
      copies = change.copies;
      translation_.encode_row(source, row, sink);
      scratch.reset();
    }
  };
  const ErrorData* error = try_in_subtransaction([&] { run_as(owner_, apply_all); });
  queue_.clear();
  queued_bytes_ = 0;
  if (value_bytes_ > kMostValueBytes) return Outcome::kOutOfRoom;
  return error == nullptr ? Outcome::kDone : Outcome::kFailed;
}

}  // namespace cqap::pg
