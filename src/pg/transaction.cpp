#include "pg/transaction.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "pg/fence.h"
#include "pg/memory_context.h"

extern "C" {
#include <access/xact.h>
#include <miscadmin.h>
#include <utils/guc.h>
#include <utils/resowner.h>
}

namespace cqap::pg {

std::uint64_t transaction_epoch = 1;

namespace {

std::vector<std::pair<CommitTask, Oid>> commit_tasks;

void on_transaction(XactEvent event, void* /*argument*/) {
  switch (event) {
    case XACT_EVENT_PRE_COMMIT:
      entry([] {
        while (!commit_tasks.empty()) {
          const auto [task, definition] = commit_tasks.back();
          commit_tasks.pop_back();
          task(definition);
        }
        OwnedContext::free_abandoned();
      });
      break;
    case XACT_EVENT_PARALLEL_PRE_COMMIT:
    case XACT_EVENT_PRE_PREPARE:
      break;
    default:
      commit_tasks.clear();
      ++transaction_epoch;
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

void before_commit(CommitTask task, Oid definition) {
  const std::pair wanted(task, definition);
  if (std::ranges::find(commit_tasks, wanted) == commit_tasks.end()) commit_tasks.push_back(wanted);
}

ErrorData* try_in_subtransaction(const std::function<void()>& body) {
  return run_subtransaction(body, ReleaseCurrentSubTransaction);
}

ErrorData* try_and_roll_back(std::chrono::milliseconds lock_wait,
                             const std::function<void()>& body) {
  const auto impatient_body = [&] {
    if (!IsInParallelMode()) set_locally("lock_timeout", std::to_string(lock_wait.count()));
    body();
    // A timeout that struck just as its lock was granted must be raised in here.
    call([] { CHECK_FOR_INTERRUPTS(); });
  };
  return run_subtransaction(impatient_body, RollbackAndReleaseCurrentSubTransaction);
}

void set_locally(const char* parameter, const std::string& value) {
  call([&] {
    set_config_option(parameter, value.c_str(), PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
                      0, false);
  });
}

void run_as(Oid role, const std::function<void()>& body) {
  Oid caller = InvalidOid;
  int security = 0;
  GetUserIdAndSecContext(&caller, &security);
  SetUserIdAndSecContext(role,
                         security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
  const int level = NewGUCNestLevel();
  set_locally("search_path", "pg_catalog, pg_temp");
  body();
  call([&] { AtEOXact_GUC(false, level); });
  SetUserIdAndSecContext(caller, security);
}

void connect_transactions() {
  call([] {
    RegisterXactCallback(on_transaction, nullptr);
    RegisterSubXactCallback(on_subtransaction, nullptr);
  });
}

}  // namespace cqap::pg
