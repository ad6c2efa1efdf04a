// What a transaction has to tell the job queue is kept here until the transaction ends, since only
// then can a worker see its writes and take its locks.

#include <algorithm>
#include <vector>

#include "pg/build/job_queue.h"
#include "pg/build/refresh_failures.h"
#include "pg/build/worker.h"
#include "pg/fence.h"
#include "pg/settings.h"

extern "C" {
#include <access/xact.h>
#include <access/xlog.h>
#include <miscadmin.h>
}

namespace cqap::pg {
namespace {

struct UsedIndex {
  Oid definition = InvalidOid;
  bool wants_worker = false;
};
std::vector<UsedIndex> used_indexes;

UsedIndex& note_use(Oid definition) {
  const auto found = std::ranges::find(used_indexes, definition, &UsedIndex::definition);
  return found != used_indexes.end() ? *found : used_indexes.emplace_back(UsedIndex{definition});
}

bool server_can_run_workers() {
  return IsUnderPostmaster && !IsBinaryUpgrade && !RecoveryInProgress();
}

void tell_queue(XactEvent event) {
  const bool prepared = event == XACT_EVENT_PREPARE;
  const bool wrote = GetTopTransactionIdIfAny() != InvalidTransactionId;
  for (const UsedIndex& index : used_indexes) {
    if (index.wants_worker && event != XACT_EVENT_ABORT)
      request_job(index.definition, {.by_writer = wrote, .prepared = prepared});
    wake_job(index.definition, GetCurrentTransactionStartTimestamp(), prepared);
  }
  revisit_jobs();
}

void on_transaction_end(XactEvent event, void* /*argument*/) {
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) return;
  const bool is_own_transaction =
      event == XACT_EVENT_COMMIT || event == XACT_EVENT_PREPARE || event == XACT_EVENT_ABORT;
  if (is_own_transaction && server_can_run_workers()) entry([&] { tell_queue(event); });
  used_indexes.clear();
}

}  // namespace

void ask_for_worker(Oid definition) {
  UsedIndex& index = note_use(definition);
  if (!index.wants_worker && settings.auto_refresh && server_can_run_workers())
    index.wants_worker = !is_backing_off(definition);
}

void wake_worker_afterwards(Oid definition) { note_use(definition); }

void connect_workers() {
  call([] { RegisterXactCallback(on_transaction_end, nullptr); });
}

}  // namespace cqap::pg
