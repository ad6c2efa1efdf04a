#include "pg/transaction.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "pg/fence.h"
#include "pg/memory_context.h"

extern "C" {
#include <access/xact.h>
#include <miscadmin.h>
#include <storage/proc.h>
#include <utils/guc.h>
#include <utils/resowner.h>
}

namespace cqap::pg {

std::uint64_t transaction_epoch = 1;
std::uint64_t transaction_number = 1;

namespace {

using Tasks = std::vector<std::pair<CommitTask, Oid>>;
Tasks commit_tasks;
Tasks prepare_tasks;

void add_once(Tasks& tasks, CommitTask task, Oid definition) {
  const std::pair wanted(task, definition);
  if (std::ranges::find(tasks, wanted) == tasks.end()) tasks.push_back(wanted);
}

// A task may add others.
void run_all(Tasks& tasks) {
  while (!tasks.empty()) {
    const auto [task, definition] = tasks.back();
    tasks.pop_back();
    task(definition);
  }
  OwnedContext::free_abandoned();
}

void on_transaction(XactEvent event, void* /*argument*/) {
  switch (event) {
    case XACT_EVENT_PRE_COMMIT:
      entry([] { run_all(commit_tasks); });
      break;
    case XACT_EVENT_PRE_PREPARE:
      entry([] { run_all(prepare_tasks); });
      break;
    case XACT_EVENT_PARALLEL_PRE_COMMIT:
      break;
    default:
      commit_tasks.clear();
      prepare_tasks.clear();
      ++transaction_epoch;
      ++transaction_number;
  }
}

void on_subtransaction(SubXactEvent event, SubTransactionId /*id*/, SubTransactionId /*parent*/,
                       void* /*argument*/) {
  if (event == SUBXACT_EVENT_ABORT_SUB) ++transaction_epoch;
}

ErrorData* run_subtransaction(const std::function<void()>& body, void (*end_on_success)()) {
  if (IsInParallelMode()) {
    body();
    return nullptr;
  }
  MemoryContext context = CurrentMemoryContext;
  ResourceOwner owner = CurrentResourceOwner;
  ErrorData* error = nullptr;
  call([&] {
    BeginInternalSubTransaction(nullptr);
    MemoryContextSwitchTo(context);
    PG_TRY();
    {
      entry(std::cref(body));
      end_on_success();
    }
    PG_CATCH();
    {
      MemoryContextSwitchTo(context);
      error = CopyErrorData();
      FlushErrorState();
      RollbackAndReleaseCurrentSubTransaction();
    }
    PG_END_TRY();
    MemoryContextSwitchTo(context);
    CurrentResourceOwner = owner;
  });
  if (error == nullptr) return nullptr;
  const int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);
  if (category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK) {
    throw PgError(error);
  }
  return error;
}

}  // namespace

void before_commit(CommitTask task, Oid definition) { add_once(commit_tasks, task, definition); }

void before_prepare(CommitTask task, Oid definition) { add_once(prepare_tasks, task, definition); }

ErrorData* try_in_subtransaction(const std::function<void()>& body) {
  return run_subtransaction(body, ReleaseCurrentSubTransaction);
}

ErrorData* try_and_roll_back(std::optional<std::chrono::milliseconds> lock_wait,
                             const std::function<void()>& body) {
  const auto timed_body = [&] {
    with_setting("lock_timeout", std::to_string(lock_wait ? lock_wait->count() : LockTimeout),
                 body);
    // A timeout that struck just as its lock was granted must be raised in here.
    call([] { CHECK_FOR_INTERRUPTS(); });
  };
  return run_subtransaction(timed_body, RollbackAndReleaseCurrentSubTransaction);
}

void with_setting(const char* parameter, const std::string& value,
                  const std::function<void()>& body) {
  const int level = NewGUCNestLevel();
  call([&] {
    set_config_option(parameter, value.c_str(), PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
                      0, false);
  });
  body();
  call([&] { AtEOXact_GUC(false, level); });
}

void run_as(Oid role, const std::function<void()>& body) {
  Oid caller = InvalidOid;
  int security = 0;
  GetUserIdAndSecContext(&caller, &security);
  SetUserIdAndSecContext(role,
                         security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
  with_setting("search_path", "pg_catalog, pg_temp", body);
  SetUserIdAndSecContext(caller, security);
}

void connect_transactions() {
  call([] {
    RegisterXactCallback(on_transaction, nullptr);
    RegisterSubXactCallback(on_subtransaction, nullptr);
  });
}

}  // namespace cqap::pg
