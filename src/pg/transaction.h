#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "pg/postgres.h"

namespace cqap::pg {

// Rises when a transaction ends or a subtransaction is rolled back. Locks taken in one epoch are
// held, and writes made in it stand, for as long as it lasts.
extern std::uint64_t transaction_epoch;
// Rises only when a transaction ends.
extern std::uint64_t transaction_number;

// Calls task(definition) once, just before this transaction commits. It is not called if the
// transaction is prepared or rolled back, but is if only a subtransaction was.
using CommitTask = void (*)(Oid definition);
void before_commit(CommitTask task, Oid definition);
// The same, but only if the transaction is prepared, just before that.
void before_prepare(CommitTask task, Oid definition);

// Runs `body` in a subtransaction. If it fails, rolls that back and returns the error, which is in
// the current memory context. Cancel requests and conflicts are passed on instead, and so is
// every error in parallel mode, which has no subtransactions.
ErrorData* try_in_subtransaction(const std::function<void()>& body);

// The same, but the subtransaction is always rolled back, which releases the locks that `body`
// took. A `lock_wait` takes the place of the user's lock_timeout.
ErrorData* try_and_roll_back(std::optional<std::chrono::milliseconds> lock_wait,
                             const std::function<void()>& body);

// Runs `body` with a parameter set. After an exception it is the rollback that restores the value.
void with_setting(const char* parameter, const std::string& value,
                  const std::function<void()>& body);

// Runs `body` as `role`, in a restricted operation and with a fixed search_path. After an
// exception it is the rollback that restores the caller.
void run_as(Oid role, const std::function<void()>& body);

void connect_transactions();

}  // namespace cqap::pg
