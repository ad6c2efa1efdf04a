#include "pg/build/job_queue.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>

#include "base/assert.h"
#include "pg/build/shared_struct.h"
#include "pg/fence.h"

extern "C" {
#include <miscadmin.h>
#include <postmaster/bgworker.h>
#include <storage/ipc.h>
#include <storage/latch.h>
#include <utils/timestamp.h>
#include <utils/wait_event.h>
}

namespace cqap::pg {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// None of these times was measured. They are long enough that waiting costs next to nothing, and
// short enough that a person who watches does not take it for a fault.

// A parked job is looked at again after this, in case what it waits for ended unannounced.
constexpr seconds kParkingTime{10};
// For this long a job polls, and is not parked, when it is known that no announcement will come.
// It covers a coordinator's COMMIT PREPARED, and several of a standby's reports, 10 s apart.
constexpr seconds kPollingTime{60};
// A worker that has not started after this is taken to be lost, as when fork() failed.
constexpr seconds kStartingTime{30};
// With pauses that double from kJobDelay, these span half a minute.
constexpr int kMostRetries = 5;
// Writers that keep an index due without ever asking for a worker have cqap.auto_refresh off.
constexpr int kMostUnaskedTurns = 2;

// The queue takes about 14 kB of the spare shared memory. A request that finds it full is dropped,
// and made again by the next reader of that index.
constexpr std::size_t kMostJobs = 256;
constexpr int kMostWorkers = 8;

TimestampTz after(TimestampTz time, milliseconds pause) {
  return TimestampTzPlusMilliseconds(time, pause.count());
}

struct QueuedJob {
  enum class State : std::uint8_t {
    kFree,
    kWaiting,  // for a worker, from `due_at` on
    kRunning,
    kParked,   // until it is woken or requested, or else revisited after `due_at`
    kResting,  // after a failure; it runs again only if it is requested after `due_at`
  };
  State state = State::kFree;
  bool requested = false;  // since `looked_at`
  bool woken = false;      // since `looked_at`
  bool ignores_requests = false;
  std::uint8_t setbacks = 0;       // turns in a row that gave way or failed
  std::uint8_t unasked_turns = 0;  // that ended in kStillDue, since it was last requested
  Oid database = InvalidOid;
  Job job;
  TimestampTz due_at = 0;
  TimestampTz looked_at = 0;
  TimestampTz polls_until = 0;  // 0 if it has not polled since it was last requested

  void schedule(State next, TimestampTz time) {
    state = next;
    due_at = time;
  }
};
using JobState = QueuedJob::State;

struct WorkerSlot {
  enum class State : std::uint8_t { kFree, kStarting, kIdle, kBusy };
  State state = State::kFree;
  Oid database = InvalidOid;
  TimestampTz launched_at = 0;  // which tells its worker from earlier ones
};
using SlotState = WorkerSlot::State;

// Its lock guards all but the two hints.
struct Queue : SharedStruct {
  static constexpr const char* kName = "cqap_job_queue";

  std::array<QueuedJob, kMostJobs> jobs;
  std::array<WorkerSlot, kMostWorkers> workers;
  // Hints, by which most transactions end without taking the lock.
  std::atomic<bool> has_jobs = false;
  std::atomic<TimestampTz> last_look = 0;
};

// In a worker: its place, the job that it has taken, and when it took that.
WorkerSlot* my_slot = nullptr;
QueuedJob* my_job = nullptr;
TimestampTz my_job_taken_at = 0;

Queue* queue() { return shared_struct<Queue>(); }

// The waiting job that is due soonest, or null.
QueuedJob* first_waiting(Queue& shared) {
  QueuedJob* first = nullptr;
  for (QueuedJob& job : shared.jobs) {
    if (job.state == JobState::kWaiting && (first == nullptr || job.due_at < first->due_at))
      first = &job;
  }
  return first;
}

QueuedJob* find_job(Queue& shared, Oid definition) {
  const auto found = std::ranges::find_if(shared.jobs, [&](const QueuedJob& job) {
    return job.state != JobState::kFree && job.database == MyDatabaseId &&
           job.job.definition == definition;
  });
  return found != shared.jobs.end() ? &*found : nullptr;
}

QueuedJob* add_job(Queue& shared, Oid definition) {
  for (const JobState expendable : {JobState::kFree, JobState::kResting, JobState::kParked}) {
    const auto found = std::ranges::find(shared.jobs, expendable, &QueuedJob::state);
    if (found == shared.jobs.end()) continue;
    *found = {.database = MyDatabaseId, .job = {.definition = definition}};
    return &*found;
  }
  return nullptr;
}

bool register_worker(int slot, TimestampTz launched_at) {
  BackgroundWorker worker{};
  worker.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
  worker.bgw_start_time = BgWorkerStart_RecoveryFinished;
  worker.bgw_restart_time = BGW_NEVER_RESTART;
  strlcpy(worker.bgw_library_name, "$libdir/cqap", BGW_MAXLEN);
  strlcpy(worker.bgw_function_name, "cqap_worker_main", BGW_MAXLEN);
  strlcpy(worker.bgw_type, "cqap refresh worker", BGW_MAXLEN);
  strlcpy(worker.bgw_name, "cqap refresh worker", BGW_MAXLEN);
  worker.bgw_main_arg = Int32GetDatum(slot);
  std::memcpy(worker.bgw_extra, &launched_at, sizeof launched_at);
  return RegisterDynamicBackgroundWorker(&worker, nullptr);
}

// Starts a worker for the first waiting job, unless one is idle or there are enough of them.
void launch_if_needed(Queue& shared, TimestampTz now) {
  const QueuedJob* first = first_waiting(shared);
  if (first == nullptr) return;
  // Three quarters of the server's slots are left to parallel query and replication.
  const int allowed = std::clamp(max_worker_processes / 4, 1, kMostWorkers);
  std::optional<int> vacant;
  for (int i = 0; i < allowed; ++i) {
    WorkerSlot& slot = shared.workers[i];
    if (slot.state == SlotState::kStarting && now > after(slot.launched_at, kStartingTime))
      slot = {};
    if (slot.state == SlotState::kStarting || slot.state == SlotState::kIdle) return;
    if (slot.state == SlotState::kFree) vacant = i;
  }
  if (vacant && register_worker(*vacant, now))
    shared.workers[*vacant] = {SlotState::kStarting, first->database, now};
}

// Calls change(queue, now) inside the fence and under the lock, and then sees to the workers.
template <typename Change>
void change_queue(Change change) {
  Queue* shared = queue();
  if (shared == nullptr) return;
  call([&] {
    LWLockAcquire(&shared->lock, LW_EXCLUSIVE);
    const TimestampTz now = GetCurrentTimestamp();
    change(*shared, now);
    launch_if_needed(*shared, now);
    shared->has_jobs = std::ranges::any_of(shared->jobs, [](const QueuedJob& job) {
      return job.state != JobState::kFree && job.state != JobState::kResting;
    });
    LWLockRelease(&shared->lock);
  });
}

// No hook runs at COMMIT PREPARED, which may even come from a session without this library.
void expect_commit_prepared(QueuedJob& job, TimestampTz now) {
  job.job.prepared = true;
  job.polls_until = after(now, kPollingTime);
}

void settle(QueuedJob& job, JobOutcome outcome, TimestampTz now) {
  CQAP_ASSERT(job.state == JobState::kRunning);
  const int setbacks = job.setbacks;
  job.setbacks = 0;
  job.ignores_requests = outcome == JobOutcome::kAwaitsWriters;
  const bool requested = job.requested && !job.ignores_requests;
  switch (outcome) {
    case JobOutcome::kDone:
      job.schedule(requested ? JobState::kWaiting : JobState::kFree, after(now, kJobDelay));
      break;
    case JobOutcome::kFolded:
      job.schedule(JobState::kWaiting, after(now, kJobDelay));
      break;
    case JobOutcome::kStillDue:
      // Under steady writes, an index rests for as long as its refresh took.
      job.schedule(++job.unasked_turns <= kMostUnaskedTurns ? JobState::kWaiting : JobState::kFree,
                   std::max(after(now, kJobDelay), now + (now - my_job_taken_at)));
      break;
    case JobOutcome::kAwaitsStandby:
      if (job.polls_until == 0) job.polls_until = after(now, kPollingTime);
      [[fallthrough]];
    case JobOutcome::kAwaitsLocks:
    case JobOutcome::kAwaitsWriters:
      if (requested || job.woken || now < job.polls_until) {
        job.schedule(JobState::kWaiting, after(now, kJobDelay));
      } else {
        job.schedule(JobState::kParked, after(now, kParkingTime));
      }
      break;
    case JobOutcome::kGaveWay:
      job.setbacks = static_cast<std::uint8_t>(setbacks + 1);
      job.schedule(setbacks < kMostRetries ? JobState::kWaiting : JobState::kFree,
                   after(now, kJobDelay * (1 << std::min(setbacks, kMostRetries))));
      break;
    case JobOutcome::kFailed:
      job.state = JobState::kFree;
      break;
    case JobOutcome::kFailedUnrecorded:
      job.setbacks = static_cast<std::uint8_t>(std::min(setbacks + 1, UINT8_MAX));
      job.schedule(JobState::kResting, after(now, pause_after_failures(job.setbacks)));
  }
}

// Runs however the worker ends. One that is cancelled or terminated has given way.
void leave_queue(int /*code*/, Datum /*argument*/) {
  entry([] {
    change_queue([](Queue& shared, TimestampTz now) {
      if (my_job != nullptr) settle(*my_job, JobOutcome::kGaveWay, now);
      if (!IsNormalProcessingMode()) {
        // It could not connect: the database has been dropped, or allows no connections.
        for (QueuedJob& job : shared.jobs) {
          if (job.database == my_slot->database && job.state != JobState::kRunning) job = {};
        }
      }
      *my_slot = {};
    });
  });
}

}  // namespace

void request_job(Oid definition, JobRequest request) {
  change_queue([&](Queue& shared, TimestampTz now) {
    QueuedJob* job = find_job(shared, definition);
    if (job == nullptr) job = add_job(shared, definition);
    if (job == nullptr) return;
    if (job->state == JobState::kResting && now < job->due_at && !request.by_writer) return;
    job->requested = true;
    job->unasked_turns = 0;
    job->job.by_writer |= request.by_writer;
    if (job->polls_until < now) job->polls_until = 0;
    if (request.prepared) expect_commit_prepared(*job, now);
    if (job->state == JobState::kParked && job->ignores_requests) return;
    if (job->state != JobState::kWaiting && job->state != JobState::kRunning)
      job->schedule(JobState::kWaiting, after(now, kJobDelay));
  });
}

void wake_job(Oid definition, TimestampTz transaction_start, bool prepared) {
  if (queue() == nullptr || !queue()->has_jobs || transaction_start > queue()->last_look) return;
  change_queue([&](Queue& shared, TimestampTz now) {
    QueuedJob* job = find_job(shared, definition);
    // A transaction that began after the worker looked is not the one that was in its way.
    if (job == nullptr || transaction_start > job->looked_at) return;
    job->woken = true;
    if (prepared) expect_commit_prepared(*job, now);
    if (job->state == JobState::kParked) job->schedule(JobState::kWaiting, after(now, kJobDelay));
  });
}

void revisit_jobs() {
  static TimestampTz next_visit = 0;
  if (queue() == nullptr || !queue()->has_jobs || GetCurrentTimestamp() < next_visit) return;
  change_queue([](Queue& shared, TimestampTz now) {
    next_visit = after(now, kJobDelay);
    for (QueuedJob& job : shared.jobs) {
      if (job.state == JobState::kParked && now >= job.due_at) job.state = JobState::kWaiting;
    }
  });
}

std::optional<Oid> enlist_worker() {
  const auto slot = static_cast<std::size_t>(DatumGetInt32(MyBgworkerEntry->bgw_main_arg));
  TimestampTz launched_at = 0;
  std::memcpy(&launched_at, MyBgworkerEntry->bgw_extra, sizeof launched_at);
  change_queue([&](Queue& shared, TimestampTz /*now*/) {
    if (slot >= shared.workers.size() || shared.workers[slot].launched_at != launched_at) return;
    my_slot = &shared.workers[slot];
    my_slot->state = SlotState::kIdle;
    before_shmem_exit(leave_queue, 0);
  });
  return my_slot != nullptr ? std::optional(my_slot->database) : std::nullopt;
}

std::optional<Job> take_job() {
  CQAP_ASSERT(my_slot != nullptr && my_job == nullptr);
  for (;;) {
    std::optional<Job> taken;
    long wait = 0;
    change_queue([&](Queue& shared, TimestampTz now) {
      QueuedJob* first = first_waiting(shared);
      if (first == nullptr || first->database != MyDatabaseId) return;
      if (now >= first->due_at) {
        first->state = JobState::kRunning;
        my_slot->state = SlotState::kBusy;
        my_job = first;
        my_job_taken_at = now;
        taken = first->job;
      } else if (std::ranges::count(shared.workers, SlotState::kIdle, &WorkerSlot::state) == 1) {
        // Nobody wakes us for a new job, so look again before one could be due.
        wait = std::clamp<long>(TimestampDifferenceMilliseconds(now, first->due_at), 1,
                                kJobDelay.count());
      } else {
        my_slot->state = SlotState::kBusy;  // with exiting, so the other idle worker stays
      }
    });
    if (wait == 0) return taken;
    call([&] {
      WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, wait, PG_WAIT_EXTENSION);
      ResetLatch(MyLatch);
      CHECK_FOR_INTERRUPTS();
    });
  }
}

Job begin_looking() {
  CQAP_ASSERT(my_job != nullptr);
  Job current;
  change_queue([&](Queue& shared, TimestampTz now) {
    current = my_job->job;
    my_job->requested = my_job->woken = false;
    shared.last_look = my_job->looked_at = now;
  });
  return current;
}

void finish_job(JobOutcome outcome) {
  CQAP_ASSERT(my_job != nullptr);
  change_queue([&](Queue& /*shared*/, TimestampTz now) {
    settle(*my_job, outcome, now);
    my_job = nullptr;
    my_slot->state = SlotState::kIdle;
  });
}

bool job_has_retries_left() { return my_job->setbacks < kMostRetries; }

// From 5 seconds, doubling up to about 10 minutes.
milliseconds pause_after_failures(std::int64_t failures) {
  return seconds(5) * (1 << std::clamp<std::int64_t>(failures - 1, 0, 7));
}

}  // namespace cqap::pg
