#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "pg/postgres.h"

extern "C" {
#include <datatype/timestamp.h>
}

// The server-wide queue of indexes that need a background worker, and the few workers that serve
// it.
//
// There is no launcher process, because the library need not be preloaded. Instead, whoever changes
// the queue starts a worker if a job is waiting and no worker is idle. A worker is connected to one
// database. It takes that database's jobs for as long as they are first in the queue, and otherwise
// exits to make room for one that can. At most one worker in the server is idle.
//
// A job that has to wait for some transaction is parked, and then has no worker at all.

namespace cqap::pg {

// How long a new job waits, so that a burst of writes brings only one refresh, and so that the
// transaction that asked has released its locks.
inline constexpr std::chrono::milliseconds kJobDelay{1000};

// For the sessions that use indexes. All three are safe to call once a transaction has ended.

struct JobRequest {
  bool by_writer = false;  // the transaction that asks has written
  bool prepared = false;   // it has been prepared, and its writes will show later
};
void request_job(Oid definition, JobRequest request);

// Tells a job that a transaction which held locks on its index has ended, or has been prepared.
void wake_job(Oid definition, TimestampTz transaction_start, bool prepared);

// Starts a worker for the jobs that found no free slot, or have been parked for a while. This is
// cheap enough to call after every transaction.
void revisit_jobs();

// For the workers.

// Takes up the place that this process was started for, and returns its database. Empty if the
// place has been given to another, as this process took too long to start.
std::optional<Oid> enlist_worker();

struct Job {
  Oid definition = InvalidOid;
  bool by_writer = false;  // not only readers have asked for it
  bool prepared = false;   // a prepared transaction has asked for it
};
// Waits for this worker's next job. Empty if the worker should exit.
std::optional<Job> take_job();

// Says that the worker is about to look at its index, which answers all requests made so far.
// Returns the job as those requests have left it.
Job begin_looking();

enum class JobOutcome : std::uint8_t {
  kDone,
  kFolded,            // come back to vacuum the log, and for the changes that came meanwhile
  kStillDue,          // changes piled up again during the refresh
  kAwaitsLocks,       // park it until a transaction that has locked the index ends
  kAwaitsWriters,     // the same, but until then no request for the job is of any use
  kAwaitsStandby,     // nothing will announce when a standby has moved on
  kGaveWay,           // to another session; try again, up to a few times
  kFailed,            // forget it, as the state table has a record that holds back requests
  kFailedUnrecorded,  // hold back readers' requests for a while
};
void finish_job(JobOutcome outcome);

// Whether the job would be tried again after kGaveWay.
bool job_has_retries_left();

// How long no worker is started after this many failures in a row.
std::chrono::milliseconds pause_after_failures(std::int64_t failures);

}  // namespace cqap::pg
