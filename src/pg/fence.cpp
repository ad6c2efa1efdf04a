#include "pg/fence.h"

#include <new>

#include "base/error.h"
#include "base/interrupts.h"

extern "C" {
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <utils/memutils.h>
}

namespace cqap::pg {
namespace {

int sqlstate_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::kUnsupported:
      return ERRCODE_FEATURE_NOT_SUPPORTED;
    case ErrorCode::kInvalidArgument:
      return ERRCODE_INVALID_PARAMETER_VALUE;
    case ErrorCode::kOverflow:
      return ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE;
    case ErrorCode::kDuplicateKey:
      return ERRCODE_UNIQUE_VIOLATION;
    case ErrorCode::kOutOfMemory:
      return ERRCODE_OUT_OF_MEMORY;
    case ErrorCode::kLimitExceeded:
      return ERRCODE_PROGRAM_LIMIT_EXCEEDED;
    case ErrorCode::kDamaged:
      return ERRCODE_DATA_CORRUPTED;
    case ErrorCode::kInternal:
      break;
  }
  return ERRCODE_INTERNAL_ERROR;
}

// Copies what fits, in whole characters.
void copy_clipped(char* out, int capacity, const char* text) {
  const int length = pg_mbcliplen(text, static_cast<int>(strlen(text)), capacity - 1);
  memcpy(out, text, length);
  out[length] = '\0';
}

void report_texts(int sqlstate, const char* message, const char* detail, const char* hint) {
  ereport(ERROR, (errcode(sqlstate), errmsg_internal("%s", message),
                  detail[0] != '\0' ? errdetail_internal("%s", detail) : 0,
                  hint[0] != '\0' ? errhint("%s", hint) : 0));
}

}  // namespace

namespace fence_internal {

// PG_TRY, spelled out so that the handler stacks are also restored when `body` throws.
void run_guarded(void (*body)(void*), void* closure) {
  struct Restore {
    sigjmp_buf* const handlers = PG_exception_stack;
    ErrorContextCallback* const contexts = error_context_stack;
    void now() const {
      PG_exception_stack = handlers;
      error_context_stack = contexts;
    }
    ~Restore() { now(); }
  } const restore;
  MemoryContext caller_context = CurrentMemoryContext;
  sigjmp_buf handler;
  if (sigsetjmp(handler, 0) == 0) {
    PG_exception_stack = &handler;
    body(closure);
    return;
  }
  restore.now();
  // The caller's context may be deleted as the stack unwinds; the (sub)transaction's is not.
  MemoryContextSwitchTo(CurTransactionContext != nullptr ? CurTransactionContext
                                                         : TopMemoryContext);
  ErrorData* data = CopyErrorData();
  FlushErrorState();
  MemoryContextSwitchTo(caller_context);
  throw PgError(data);
}

const Failure& capture_current_exception() noexcept {
  static Failure failure;
  const auto set = [](int sqlstate, const char* message, const char* detail, const char* hint) {
    failure.sqlstate = sqlstate;
    copy_clipped(failure.message, sizeof failure.message, message);
    copy_clipped(failure.detail, sizeof failure.detail, detail);
    copy_clipped(failure.hint, sizeof failure.hint, hint);
  };
  failure.pg_error = nullptr;
  try {
    throw;
  } catch (const PgError& error) {
    failure.pg_error = error.data();
  } catch (const Error& error) {
    set(sqlstate_of(error.code()), error.what(), error.detail().c_str(), error.hint().c_str());
  } catch (const std::bad_alloc&) {
    set(ERRCODE_OUT_OF_MEMORY, "out of memory", "An allocation in cqap failed.", "");
  } catch (const std::exception& error) {
    set(ERRCODE_INTERNAL_ERROR, "unexpected exception in cqap", error.what(), "");
  } catch (...) {
    set(ERRCODE_INTERNAL_ERROR, "unexpected exception in cqap", "", "");
  }
  return failure;
}

void report(const Failure& failure) {
  if (failure.pg_error != nullptr) ReThrowError(failure.pg_error);
  report_texts(failure.sqlstate, failure.message, failure.detail, failure.hint);
  pg_unreachable();
}

}  // namespace fence_internal

void raise(int sqlstate, const std::string& message, const std::string& detail,
           const std::string& hint) {
  call([&] { report_texts(sqlstate, message.c_str(), detail.c_str(), hint.c_str()); });
  pg_unreachable();
}

void connect_interrupts() {
  set_interrupt_callback([] {
    if (INTERRUPTS_PENDING_CONDITION()) call([] { ProcessInterrupts(); });
  });
}

}  // namespace cqap::pg
