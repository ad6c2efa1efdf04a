#include "pg/request/open_index.h"

#include <algorithm>

#include "pg/build/worker.h"
#include "pg/catalog/definition_map.h"
#include "pg/catalog/privileges.h"
#include "pg/compat/storage.h"
#include "pg/settings.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/standby.h"
#include "pg/storage/upkeep.h"
#include "pg/transaction.h"
#include "pg/write/log_lag.h"
#include "pg/write/snapshot_floor.h"

extern "C" {
#include <access/parallel.h>
#include <access/xact.h>
#include <storage/lmgr.h>
#include <storage/predicate.h>
#include <utils/inval.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// The lock on the log meets every writer of a row, in whichever partition, once its trigger fires.
// The locks on the sources meet most writers sooner, and commands that fire no trigger as well.
void take_predicate_locks(const IndexCatalog& catalog, Snapshot snapshot) {
  const auto lock = [&](Oid oid) {
    with_table(oid, NoLock,
               [&](::Relation table) { call([&] { PredicateLockRelation(table, snapshot); }); });
  };
  for (const Source& source : catalog.translation()->sources()) lock(source.table);
  lock(catalog.tables().state);
  lock(catalog.tables().log);
}

// Why a sound generation is still not for this snapshot, if it is not.
std::string_view snapshot_objection(const IndexState& state, Snapshot snapshot) {
  if (state.built_here && IsolationUsesXactSnapshot())
    return "the index was built from a later snapshot than this transaction's";
  if (is_below_snapshot_floor(snapshot))
    return "this transaction has built on changes that are later than the snapshot";
  if (state.marked_by_others && IsolationIsSerializable())
    return "a concurrent transaction has made changes that are not in the log";
  // The marker may be of a TRUNCATE or a rewrite, which show an older snapshot an empty table.
  return state.marked_since ? "a source has been altered since the snapshot was taken" : "";
}

bool function_exists(Oid function) {
  return call([&] { return SearchSysCacheExists1(PROCOID, ObjectIdGetDatum(function)); });
}

void apply_cache_size() {
  static int applied = -1;
  if (applied == settings.cache_kilobytes) return;
  set_cache_size(settings.cache_bytes());
  applied = settings.cache_kilobytes;
}

}  // namespace

std::shared_ptr<IndexCatalog> OpenIndex::catalog() {
  if (catalog_unless_dropped() == nullptr) refuse_missing_definition(definition_);
  return catalog_;
}

std::shared_ptr<IndexCatalog> OpenIndex::catalog_unless_dropped() {
  // Users' code has called us from within a request, which goes on with the catalog that it has.
  if (catalog_ != nullptr && generation_ != nullptr && generation_->in_use()) return catalog_;
  // Our locks do not keep out all DDL that matters, such as ATTACH PARTITION.
  call([] { AcceptInvalidationMessages(); });
  if (catalog_ != nullptr && locked_in_ != transaction_epoch && !catalog_->is_stale())
    catalog_->lock_relations();
  // An attempt may learn of changes as it locks the relations that the query names. Later news is
  // about unrelated objects or came after our snapshot, so a busy server cannot keep us here.
  constexpr int kAttempts = 3;
  for (int attempt = 0; attempt < kAttempts && (catalog_ == nullptr || catalog_->is_stale());
       ++attempt) {
    std::vector<Oid> locked;
    if (catalog_ != nullptr && (attempt > 0 || locked_in_ == transaction_epoch))
      locked = catalog_->relations();
    catalog_.reset();
    checked_in_ = 0;
    permitted_user_ = InvalidOid;
    if (!function_exists(definition_)) return nullptr;
    catalog_ = std::make_shared<IndexCatalog>(definition_);
    if (!locked.empty() && catalog_->relations() == locked) break;
  }
  locked_in_ = transaction_epoch;
  return catalog_;
}

Route OpenIndex::find_route(Caller caller) {
  if (generation_ != nullptr && generation_->in_use() && catalog_ != nullptr) {
    return {catalog_, nullptr, "the index is in the middle of another request", false};
  }
  Snapshot snapshot = GetActiveSnapshot();
  const bool checked = is_checked(snapshot);
  if (!checked) {
    checked_in_ = 0;
    if (catalog_ != nullptr && !snapshot_.equals(snapshot) &&
        catalog_->has_missed_ddl(snapshot_, snapshot))
      catalog_.reset();
    if (catalog_unless_dropped() == nullptr) {
      if (caller != Caller::kStatement) refuse_missing_definition(definition_);
      return {nullptr, nullptr, "the index has been dropped", false};
    }
  }
  if (caller != Caller::kStatement) {
    Oid user = InvalidOid;
    int context = 0;
    GetUserIdAndSecContext(&user, &context);
    if (user != permitted_user_ || context != permitted_context_) check_privileges(user, context);
    if (row_security_) return {catalog_, nullptr, "row-level security applies", false};
  }
  if (catalog_->translation() != nullptr && !catalog_->translation()->has_core()) {
    return {catalog_, nullptr, kHasNoCore, true};
  }
  if (!checked) check(snapshot);
  std::string_view reason = reason_;
  if (caller != Caller::kCheck && settings.forces_sql()) reason = "cqap.strategy is sql";
  if (reason.empty() && has_unlogged_writes())
    reason = "this transaction has changes that may not be in the log yet";
  if (!reason.empty()) return {catalog_, nullptr, reason, catalog_->translation() != nullptr};
  apply_cache_size();
  return {catalog_, generation_, {}, true};
}

inline bool OpenIndex::is_checked(Snapshot snapshot) const {
  return checked_in_ == transaction_epoch && command_ == snapshot->curcid &&
         own_writes_ == own_writes && snapshot_.equals(snapshot) && !catalog_->is_stale();
}

void OpenIndex::check(Snapshot snapshot) {
  const std::shared_ptr<IndexCatalog> current = catalog_;
  reason_ = open_generation(snapshot);
  snapshot_.assign(snapshot);
  command_ = snapshot->curcid;
  own_writes_ = own_writes;
  checked_in_ = transaction_epoch;
}

void OpenIndex::check_privileges(Oid user, int context) {
  permitted_user_ = InvalidOid;
  const Translation* translation = catalog_->translation();
  if (translation != nullptr) check_query_privileges(*translation);
  row_security_ = translation != nullptr && row_security_applies(*translation);
  permitted_user_ = user;
  permitted_context_ = context;
}

// Returns the reason for plain SQL, if there is one.
std::string_view OpenIndex::open_generation(Snapshot snapshot) {
  if (!IsMVCCSnapshot(snapshot)) return "the snapshot is not an ordinary one";
  const IndexTables tables = catalog_->tables();
  if (tables.exist() && !try_lock_tables(tables)) return "a table of the index is locked";
  wake_worker_afterwards(definition_);
  const std::string_view reason = read_tables(snapshot);
  if (tables.exist()) finish_reading_on_standby(tables, snapshot);
  return reason;
}

// Reads the state table and the log, which are locked. Returns the reason for plain SQL, if any.
std::string_view OpenIndex::read_tables(Snapshot snapshot) {
  const IndexTables& tables = catalog_->tables();
  IndexState state;
  if (tables.exist()) {
    if (IsolationIsSerializable() && catalog_->translation() != nullptr)
      take_predicate_locks(*catalog_, snapshot);
    state = read_state(tables.state, snapshot);
  }
  const std::string_view doubt = catalog_->doubt(state);
  if (!doubt.empty() || !state.generation) {
    ask_for_worker(definition_);
    return doubt;
  }
  if (const std::string_view objection = snapshot_objection(state, snapshot); !objection.empty())
    return objection;
  if (!lock_generation(*state.generation))
    return "the generation that the snapshot sees is locked or has been dropped";
  if (const std::string_view failure = apply_log(snapshot, state.folds); !failure.empty())
    return failure;
  // Vacuum may have removed log rows that such a snapshot sees.
  if (compat::snapshot_is_too_old(snapshot))
    return "the snapshot is older than old_snapshot_threshold";
  ask_for_upkeep(state);
  return {};
}

// Under steady writes a fold is due most of the time. Asking takes a lock that all sessions share,
// so each asks only a few times in the second that a job waits.
void OpenIndex::ask_for_upkeep(const IndexState& state) {
  constexpr TimestampTz kInterval = USECS_PER_SEC / 4;
  const LogSize log = generation_->pending().size();
  if (!report_corrections(state) && !is_fold_due(log) &&
      !is_refresh_due(log, state.folds, state.generation->source_rows))
    return;
  if (!settings.auto_refresh || GetCurrentStatementStartTimestamp() - asked_at_ < kInterval) return;
  asked_at_ = GetCurrentStatementStartTimestamp();
  ask_for_worker(definition_);
}

// Adds this session's corrections to those of the others, once they come to about a millisecond.
// Returns true if the sum then calls for a refresh.
bool OpenIndex::report_corrections(const IndexState& state) {
  constexpr std::uint64_t kLeastReport = 1 << 20;
  const std::uint64_t work = generation_->take_correction_work(kLeastReport);
  if (work == 0 || !settings.auto_refresh) return false;
  const Backlog backlog{state.generation->generation,
                        state.folds.changes + generation_->pending().size().changes};
  return do_corrections_outweigh_refresh(tally_corrections(definition_, backlog, work),
                                         state.generation->source_rows);
}

// Brings the open generation up to date. Returns the reason for plain SQL, if there is one.
std::string_view OpenIndex::apply_log(Snapshot snapshot, const Folds& folds) {
  for (;;) {
    const std::shared_ptr<Generation> generation = generation_;
    const Generation::Use use(*generation);
    const CatchUp outcome = generation->pending().catch_up(snapshot, folds);
    if (catalog_->is_stale() && generation->has_altered_function()) {
      generation_.reset();
      return "a function of the query was altered during the request";
    }
    switch (outcome) {
      case CatchUp::kDone:
        return {};
      case CatchUp::kFailed:
        return "a pending change could not be applied";
      case CatchUp::kNoLayers:
        return "the folded changes that the snapshot sees are locked or have been dropped";
      case CatchUp::kLogTooLarge:
        ask_for_worker(definition_);
        return "the pending changes need too much memory";
      case CatchUp::kOutOfRoom:
        // An index never gives back the memory for values, not even of changes that were undone.
        generation_ = std::make_shared<Generation>(
            catalog_, generation->row(), generation->tables(), generation->pending().log_limit());
    }
  }
}

bool OpenIndex::lock_generation(const StateRow& row) {
  const bool is_open = generation_ != nullptr && generation_->row() == row &&
                       generation_->owner() == catalog_->definition().owner &&
                       !generation_->has_altered_function();
  const std::optional<BlockTables> tables =
      is_open ? generation_->tables() : find_block_tables(definition_, row);
  if (!tables || !std::ranges::all_of(*tables, [](Oid table) {
        return table == InvalidOid || try_lock_table(table, AccessShareLock);
      }))
    return false;
  if (!is_open) {
    generation_.reset();
    asked_at_ = 0;
    apply_cache_size();
    generation_ = std::make_shared<Generation>(catalog_, row, *tables);
  }
  return true;
}

bool OpenIndex::has_unlogged_writes() const {
  if (GetTopTransactionIdIfAny() == InvalidTransactionId) return false;
  if (IsParallelWorker()) return true;  // it cannot see what the leader is in the middle of
  return std::ranges::any_of(catalog_->tree().leaves,
                             [&](const Leaf& leaf) { return log_may_lag(definition_, leaf); });
}

std::shared_ptr<OpenIndex> open_index(Oid definition) {
  static auto& indexes = *new DefinitionMap<OpenIndex>;
  return indexes.find_or_add(definition);
}

}  // namespace cqap::pg
