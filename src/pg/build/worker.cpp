// The background worker. It takes jobs from the queue, and in each job's turn does at most one
// refresh and one fold. It never waits long for a lock, and gives way to whoever waits for one of
// its own.

#include <algorithm>
#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/interrupts.h"
#include "pg/build/fold.h"
#include "pg/build/job_queue.h"
#include "pg/build/old_generations.h"
#include "pg/build/refresh.h"
#include "pg/build/refresh_failures.h"
#include "pg/build/worker.h"
#include "pg/catalog/typed_function.h"
#include "pg/compat/backend.h"
#include "pg/request/open_index.h"
#include "pg/sql_function.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/upkeep.h"
#include "pg/transaction.h"

extern "C" {
#include <access/xact.h>
#include <pgstat.h>
#include <postmaster/bgworker.h>
#include <postmaster/interrupt.h>
#include <storage/proc.h>
#include <tcop/tcopprot.h>
#include <utils/guc.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// What the refresh under way has locked. These are globals because the core's interrupt callback
// takes no argument.
Oid refreshing = InvalidOid;
std::vector<Oid> locked_relations;

// Abandons the refresh if DDL is waiting for it, since everyone else then queues behind that DDL.
void check_interrupts_and_waiters() {
  // Half of the 100 ms in which we promise that a cancel takes effect.
  constexpr std::chrono::milliseconds kInterval{50};
  static std::chrono::steady_clock::time_point next_check;
  call([] { CHECK_FOR_INTERRUPTS(); });
  if (refreshing == InvalidOid || std::chrono::steady_clock::now() < next_check) return;
  next_check = std::chrono::steady_clock::now() + kInterval;
  const auto is_awaited = [](Oid relation) { return would_wait_for(relation, RowShareLock); };
  if (is_contended(refreshing, IndexLock::kExistence, RowShareLock) ||
      std::ranges::any_of(locked_relations, is_awaited)) {
    raise(ERRCODE_LOCK_NOT_AVAILABLE,
          "another session is waiting for a lock that the refresh holds");
  }
}

void in_transaction(const std::function<void()>& body) {
  call([] {
    SetCurrentStatementStartTimestamp();
    StartTransactionCommand();
    PushActiveSnapshot(GetTransactionSnapshot());
  });
  body();
  call([] {
    PopActiveSnapshot();
    CommitTransactionCommand();
  });
}

// One turn of one job.
class Turn {
 public:
  explicit Turn(const Job& job) : job_(job) {}

  JobOutcome run() {
    bool backing_off = false;
    in_transaction([&] {
      name_ = index_name(job_.definition);
      backing_off = is_backing_off(job_.definition);
    });
    if (backing_off) return JobOutcome::kFailed;
    // A database that is read-only by default is not written on account of its readers.
    if (DefaultXactReadOnly && !job_.by_writer) return JobOutcome::kFailedUnrecorded;
    show(STATE_RUNNING);
    look();
    if (outcome_ == JobOutcome::kStillDue && refresh()) look();
    if (is_fold_due_) fold();
    show(STATE_IDLE);
    return outcome_;
  }

 private:
  void show(BackendState state) const {
    const std::string activity = "refreshing cqap index " + in_quotes(name_);
    call([&] { pgstat_report_activity(state, activity.c_str()); });
  }

  void look() {
    is_fold_due_ = false;
    job_ = begin_looking();
    if (!attempt([&] { outcome_ = tidy_and_assess(); })) is_fold_due_ = false;
  }

  // Drops the old generations that can go, and finds what else the index needs.
  JobOutcome tidy_and_assess() {
    if (is_contended(job_.definition, IndexLock::kRefresh, ShareLock))
      return JobOutcome::kAwaitsLocks;
    if (!find_definition(job_.definition)) return JobOutcome::kDone;
    const std::shared_ptr<IndexCatalog> catalog = open_index(job_.definition)->catalog();
    if (catalog->triggers().some_disabled)
      raise(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "a trigger of the index is disabled");
    locked_relations = catalog->relations();
    // This comes before the log is read, or a writer that committed in between would be missed.
    const bool awaits_commit = job_.prepared && has_open_writers(catalog->tables());
    const Needs needs = needs_of(*catalog);
    is_fold_due_ = needs.fold;
    const OldGenerations kept = drop_old_generations(job_.definition);
    if (needs.refresh && kept.for_standbys < kMostGenerationsForStandbys)
      return JobOutcome::kStillDue;
    if (kept.for_standbys > 0) return JobOutcome::kAwaitsStandby;
    return kept.in_use || awaits_commit ? JobOutcome::kAwaitsLocks : JobOutcome::kDone;
  }

  static bool has_open_writers(const IndexTables& tables) {
    return tables.exist() &&
           (would_wait_for(tables.log, ShareLock) || would_wait_for(tables.state, ShareLock));
  }

  struct Needs {
    bool refresh = false;
    bool fold = false;
  };

  // It also vacuums what the last fold deleted, so that the log stays a few pages long.
  Needs needs_of(const IndexCatalog& catalog) const {
    if (!catalog.tables().exist()) return {.refresh = true};
    IndexState state;
    LogSize log;
    const auto measure = [&] {
      call([] { PushCopiedSnapshot(GetLatestSnapshot()); });
      with_table(catalog.tables().state, AccessShareLock, [&](::Relation table) {
        state = read_state(RelationGetRelid(table), GetActiveSnapshot());
      });
      with_table(catalog.tables().log, AccessShareLock,
                 [&](::Relation table) { log = measure_log(table, GetActiveSnapshot()); });
      call([] { PopActiveSnapshot(); });
    };
    measure();
    if (state.generation && log.deleted > 0) {
      reclaim_folded_space(job_.definition, state.generation->generation);
      measure();
    }
    if (!state.generation || !catalog.doubt(state).empty()) return {.refresh = true};
    const std::int64_t source_rows = state.generation->source_rows;
    const Backlog backlog{state.generation->generation, state.folds.changes + log.changes};
    return {is_refresh_due(log, state.folds, source_rows) ||
                do_corrections_outweigh_refresh(tally_corrections(job_.definition, backlog, 0),
                                                source_rows),
            is_fold_due(log) && !should_fold_wait(log, state.folds)};
  }

  // Triggers are repaired in a transaction of their own, so that writers wait only for that.
  bool refresh() {
    is_fold_due_ = false;
    refreshing = job_.definition;
    bool refreshed = false;
    if (attempt([&] { prepare_index(job_.definition); })) {
      outcome_ = JobOutcome::kAwaitsWriters;
      job_ = begin_looking();
      if (!attempt([&] { refreshed = refresh_index_if_useful(job_.definition); }))
        refreshed = false;
    }
    refreshing = InvalidOid;
    return refreshed;
  }

  void fold() {
    refreshing = job_.definition;
    std::int64_t changes = 0;
    if (attempt([&] { changes = fold_index(job_.definition); }) && changes > 0 &&
        outcome_ != JobOutcome::kStillDue)
      outcome_ = JobOutcome::kFolded;
    refreshing = InvalidOid;
  }

  // Runs one step in a transaction of its own. If it fails, logs that and sets the outcome.
  bool attempt(const std::function<void()>& step) {
    bool succeeded = true;
    in_transaction([&] {
      const ErrorData* error = try_in_subtransaction(step);
      if (error == nullptr) return;
      succeeded = false;
      refreshing = InvalidOid;
      report(LOG,
             "automatic refresh of cqap index " + in_quotes(name_) + " failed: " + error->message,
             error->detail != nullptr ? error->detail : "");
      // The session in our way may be the one that made the refresh due, and may not ask again.
      if (error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE && job_has_retries_left()) {
        outcome_ = JobOutcome::kGaveWay;
        return;
      }
      outcome_ = JobOutcome::kFailedUnrecorded;
      try_in_subtransaction([&] {
        if (record_failure(job_.definition)) outcome_ = JobOutcome::kFailed;
      });
    });
    return succeeded;
  }

  Job job_;
  std::string name_;
  JobOutcome outcome_ = JobOutcome::kDone;
  bool is_fold_due_ = false;
};

// With this flag PostgreSQL treats the process as it does autovacuum, even in the middle of a
// user's function. DROP DATABASE and the like terminate it, and a session that has waited
// deadlock_timeout for one of its locks cancels it. CREATE INDEX CONCURRENTLY does not wait for its
// snapshot, which is safe because a refresh reads its sources without any index.
void give_way_like_autovacuum() {
  call([] {
    LWLockAcquire(ProcArrayLock, LW_EXCLUSIVE);
    MyProc->statusFlags |= PROC_IS_AUTOVACUUM;
    ProcGlobal->statusFlags[MyProc->pgxactoff] = MyProc->statusFlags;
    LWLockRelease(ProcArrayLock);
  });
}

void connect_to(Oid database) {
  call([&] {
    BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, 0);
    SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET, PGC_S_OVERRIDE);
    SetConfigOption("search_path", "pg_catalog, pg_temp", PGC_SUSET, PGC_S_OVERRIDE);
    // While we wait for a lock on a source, its writers queue behind us.
    SetConfigOption("lock_timeout", "100ms", PGC_SUSET, PGC_S_OVERRIDE);
    compat::disable_transaction_timeout();
    SetConfigOption("cqap.auto_refresh", "off", PGC_SUSET, PGC_S_OVERRIDE);
  });
  give_way_like_autovacuum();
  set_interrupt_callback(check_interrupts_and_waiters);
}

void reload_settings_if_asked() {
  if (ConfigReloadPending == 0) return;
  ConfigReloadPending = 0;
  call([] { ProcessConfigFile(PGC_SIGHUP); });
}

void run_worker() {
  call([] {
    pqsignal(SIGHUP, SignalHandlerForConfigReload);
    pqsignal(SIGTERM, die);
    BackgroundWorkerUnblockSignals();
  });
  const std::optional<Oid> database = enlist_worker();
  if (!database) return;
  connect_to(*database);
  // Under steady writes there is always a next job. A successor reads the database's settings anew,
  // and has none of the memory that builds leave behind. Starting one a minute costs nothing.
  const auto retires_at = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (std::chrono::steady_clock::now() < retires_at) {
    const std::optional<Job> job = take_job();
    if (!job) break;
    reload_settings_if_asked();
    finish_job(Turn(*job).run());
    // Autovacuum learns from this of the rows that the turn deleted.
    call([] { pgstat_report_stat(true); });
  }
}

}  // namespace
}  // namespace cqap::pg

extern "C" PGDLLEXPORT void cqap_worker_main(Datum /*slot*/) {
  cqap::pg::entry(cqap::pg::run_worker);
}
