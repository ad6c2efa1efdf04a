#include "pg/compat/backend.h"

extern "C" {
#include <utils/guc.h>
}

namespace cqap::pg::compat {

bool holds_lock(const LOCKTAG& tag, LOCKMODE mode) {
#if PG_VERSION_NUM >= 170000
  return LockHeldByMe(&tag, mode, false);
#else
  return LockHeldByMe(&tag, mode);
#endif
}

// Before 17, a request that will not wait is refused if it conflicts with any waiter. From 17 it
// is granted ahead of a waiter that waits for us, so we must look at the queue as well.
bool lock_is_contended(const LOCKTAG& tag, LOCKMODE mode) {
  LOCALLOCK* local = nullptr;
#if PG_VERSION_NUM >= 180000
  const LockAcquireResult result =
      LockAcquireExtended(&tag, mode, false, true, true, &local, false);
#else
  const LockAcquireResult result = LockAcquireExtended(&tag, mode, false, true, true, &local);
#endif
  if (result == LOCKACQUIRE_NOT_AVAIL) return true;
  // A lock taken by the fast path has no shared entry, which LockHasWaiters would dereference.
  // That path is closed while anybody waits in a conflicting mode.
  const bool awaited =
      result == LOCKACQUIRE_OK && local->lock != nullptr && LockHasWaiters(&tag, mode, false);
  LockRelease(&tag, mode, false);
  return awaited;
}

void disable_transaction_timeout() {
#if PG_VERSION_NUM >= 170000
  SetConfigOption("transaction_timeout", "0", PGC_SUSET, PGC_S_OVERRIDE);
#endif
}

SearchPath* current_search_path(MemoryContext context) {
#if PG_VERSION_NUM >= 170000
  return GetSearchPathMatcher(context);
#else
  return GetOverrideSearchPath(context);
#endif
}

bool is_current_search_path(SearchPath* path) {
#if PG_VERSION_NUM >= 170000
  return SearchPathMatchesCurrentEnvironment(path);
#else
  return OverrideSearchPathMatchesCurrent(path);
#endif
}

}  // namespace cqap::pg::compat
