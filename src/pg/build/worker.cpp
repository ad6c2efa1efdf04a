#include "pg/build/worker.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <functional>
#include <string>
#include <vector>

#include "base/interrupts.h"
#include "pg/build/refresh.h"
#include "pg/catalog/typed_function.h"
#include "pg/compat/backend.h"
#include "pg/request/open_index.h"
#include "pg/sql_function.h"
#include "pg/storage/index_lock.h"
#include "pg/transaction.h"

extern "C" {
#include <access/xact.h>
#include <pgstat.h>
#include <postmaster/bgworker.h>
#include <storage/latch.h>
#include <storage/lmgr.h>
#include <tcop/tcopprot.h>
#include <utils/guc.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace cqap::pg {
namespace {

using WorkerClock = std::chrono::steady_clock;
using std::chrono::milliseconds;

// What the refresh under way has locked. The core's interrupt callback takes no argument.
Oid refreshing = InvalidOid;
std::vector<Oid> locked_relations;

// Like autovacuum, give way to DDL: while it waits for us, everyone else waits for it.
void check_interrupts_and_waiters() {
  static WorkerClock::time_point next_look;
  call([] { CHECK_FOR_INTERRUPTS(); });
  if (refreshing == InvalidOid || WorkerClock::now() < next_look) return;
  next_look = WorkerClock::now() + milliseconds(50);
  const auto is_awaited = [](Oid relation) { return would_wait_for(relation, RowShareLock); };
  if (is_contended(refreshing, IndexLock::kExistence, RowShareLock) ||
      std::ranges::any_of(locked_relations, is_awaited)) {
    raise(ERRCODE_LOCK_NOT_AVAILABLE,
          "another session is waiting for a lock that the refresh holds");
  }
}

void pause_for(milliseconds duration) {
  const WorkerClock::time_point end = WorkerClock::now() + duration;
  while (WorkerClock::now() < end) {
    const long left = std::chrono::ceil<milliseconds>(end - WorkerClock::now()).count();
    call([&] {
      WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, std::max(left, 1L),
                PG_WAIT_EXTENSION);
      ResetLatch(MyLatch);
      CHECK_FOR_INTERRUPTS();
    });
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

class Worker {
 public:
  explicit Worker(Oid definition) : definition_(definition) {}

  void run() {
    constexpr int kMostIdleRounds = 60;
    bool alone = false;
    in_transaction([&] {
      alone = try_lock_as_worker(definition_);
      name_ = index_name(definition_);
    });
    milliseconds pause(kWorkerDelayMilliseconds);
    for (int idle_rounds = 0; alone && idle_rounds < kMostIdleRounds; ++idle_rounds) {
      show(STATE_IDLE);
      pause_for(pause);
      const WorkerClock::time_point start = WorkerClock::now();
      bool done = attempt([&] { look(); });
      if (done && due_) {
        idle_rounds = 0;
        done = refresh() && attempt([&] { look(); });
      }
      if (!done) {
        if (!tries_again_) return;
        pause = milliseconds(kWorkerDelayMilliseconds << (lock_conflicts_ - 1));
        continue;
      }
      lock_conflicts_ = 0;
      if (!due_ && tidy_) return;
      // Under steady writes, rest for as long as the refresh took.
      pause = std::max(milliseconds(kWorkerDelayMilliseconds),
                       std::chrono::ceil<milliseconds>(WorkerClock::now() - start));
    }
  }

 private:
  void show(BackendState state) const {
    const std::string activity = "refreshing cqap index " + in_quotes(name_);
    call([&] { pgstat_report_activity(state, activity.c_str()); });
  }

  void look() {
    due_ = false;
    tidy_ = true;
    if (!find_definition(definition_)) return;
    if (is_contended(definition_, IndexLock::kRefresh, ShareLock)) {
      tidy_ = false;  // look again when that refresh is over
      return;
    }
    const std::shared_ptr<IndexCatalog> catalog = open_index(definition_)->catalog();
    IndexState state;
    LogSize changes;
    if (catalog->tables().exist()) {
      with_table(catalog->tables().log, AccessShareLock, [&](::Relation log) {
        state = read_state(catalog->tables().state, GetActiveSnapshot());
        changes = measure_log(log, GetActiveSnapshot());
      });
    }
    due_ = !state.generation || !catalog->doubt(state).empty() ||
           is_refresh_due(changes, state.generation->source_rows);
    if (catalog->triggers().some_disabled) {
      raise(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "a trigger of the index is disabled");
    }
    locked_relations = catalog->relations();
    tidy_ = drop_old_generations(definition_);
  }

  // Triggers are repaired in a transaction of their own, so that writers wait only for that.
  bool refresh() {
    show(STATE_RUNNING);
    refreshing = definition_;
    const bool done = attempt([&] { prepare_index(definition_); }) &&
                      attempt([&] { refresh_index(definition_); });
    refreshing = InvalidOid;
    return done;
  }

  // Runs one step in its own transaction.
  bool attempt(const std::function<void()>& step) {
    constexpr int kMostLockConflicts = 5;
    bool done = true;
    in_transaction([&] {
      const ErrorData* error = try_in_subtransaction(step);
      if (error == nullptr) return;
      done = false;
      refreshing = InvalidOid;
      report(LOG,
             "automatic refresh of cqap index " + in_quotes(name_) + " failed: " + error->message,
             error->detail != nullptr ? error->detail : "");
      // The session in our way may be the one that made the refresh due, and may not ask again.
      tries_again_ = error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE &&
                     ++lock_conflicts_ <= kMostLockConflicts;
      if (!tries_again_) try_in_subtransaction([&] { record_failure(); });
    });
    return done;
  }

  void record_failure() const {
    if (!try_lock_index(definition_, IndexLock::kRefresh, ExclusiveLock) ||
        !try_lock_index(definition_, IndexLock::kExistence, AccessShareLock) ||
        !find_definition(definition_)) {
      return;
    }
    const Oid table = create_tables(definition_).state;
    call([&] { LockRelationOid(table, RowExclusiveLock); });
    const std::optional<StateRow> last = read_state(table, SnapshotSelf).failure;
    delete_state(table, SnapshotSelf, StateRow::Kind::kFailure);
    insert_state(table, {.kind = StateRow::Kind::kFailure,
                         .failures = last ? last->failures + 1 : 1,
                         .made_at = GetCurrentTimestamp()});
  }

  Oid definition_;
  std::string name_;
  bool due_ = false;
  bool tidy_ = true;          // no old generation is left
  bool tries_again_ = false;  // after the last attempt that failed
  int lock_conflicts_ = 0;    // in a row
};

void connect_worker() {
  Oid database = InvalidOid;
  std::memcpy(&database, MyBgworkerEntry->bgw_extra, sizeof database);
  call([&] {
    pqsignal(SIGTERM, die);
    BackgroundWorkerUnblockSignals();
    BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, 0);
    SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET, PGC_S_OVERRIDE);
    SetConfigOption("search_path", "pg_catalog, pg_temp", PGC_SUSET, PGC_S_OVERRIDE);
    // While we wait for a lock on a source, its writers queue behind us.
    SetConfigOption("lock_timeout", "100ms", PGC_SUSET, PGC_S_OVERRIDE);
    compat::disable_transaction_timeout();
    SetConfigOption("cqap.auto_refresh", "off", PGC_SUSET, PGC_S_OVERRIDE);
  });
  set_interrupt_callback(check_interrupts_and_waiters);
}

}  // namespace
}  // namespace cqap::pg

extern "C" PGDLLEXPORT void cqap_worker_main(Datum definition) {
  cqap::pg::entry([&] {
    cqap::pg::connect_worker();
    cqap::pg::Worker(DatumGetObjectId(definition)).run();
  });
}
