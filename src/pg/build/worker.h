#pragma once

#include <cstdint>

#include "pg/postgres.h"

// How sessions tell the background workers that there is something to do. A worker folds or
// refreshes an index if that is due, and drops its old generations. See job_queue.h for how workers
// take turns.

namespace cqap::pg {

// Queues the index for a worker when this transaction commits or is prepared, unless
// cqap.auto_refresh is off or the last automatic refresh has just failed.
void ask_for_worker(Oid definition);

// Says that this transaction has locks on the index that a worker may have to wait for. Since no
// worker stays around to wait, the end of the transaction then starts one.
void wake_worker_afterwards(Oid definition);

// The pending changes of an index, folded or not.
struct Backlog {
  std::int64_t generation = 0;
  std::int64_t changes = 0;
};
// Adds to the work that all sessions have lately spent on correcting the index's stored answers,
// and returns the sum. It takes a lock that they all share.
std::uint64_t tally_corrections(Oid definition, Backlog backlog, std::uint64_t work);

// Called once, from _PG_init.
void connect_workers();

}  // namespace cqap::pg
