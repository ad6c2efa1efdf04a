#pragma once

#include "pg/postgres.h"

extern "C" {
#include <catalog/namespace.h>
#include <storage/proc.h>
}

// The state of this process: its transaction, locks and settings.

namespace cqap::pg::compat {

// Tells this backend's transactions apart, even those that have written nothing. Cannot fail.
inline LocalTransactionId local_transaction_id() {
#if PG_VERSION_NUM >= 170000
  return MyProc->vxid.lxid;
#else
  return MyProc->lxid;
#endif
}

// Whether this backend holds the lock in exactly this mode. Cannot fail.
bool holds_lock(const LOCKTAG& tag, LOCKMODE mode);

// Whether another backend holds the lock, or waits for it, in a mode that conflicts with this one.
// It is false if we hold the lock in this very mode. The lock is not kept.
bool lock_is_contended(const LOCKTAG& tag, LOCKMODE mode);

// Exempts a background worker from transaction_timeout (17), as autovacuum exempts itself.
void disable_transaction_timeout();

// The schemas that were on the search path at some moment.
#if PG_VERSION_NUM >= 170000
using SearchPath = SearchPathMatcher;
#else
using SearchPath = OverrideSearchPath;
#endif
SearchPath* current_search_path(MemoryContext context);
bool is_current_search_path(SearchPath* path);

}  // namespace cqap::pg::compat
