#include "pg/storage/index_lock.h"

#include "pg/compat/backend.h"
#include "pg/fence.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <miscadmin.h>
#include <storage/lmgr.h>
#include <utils/inval.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

LOCKTAG tag_of(Oid definition, IndexLock lock) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, MyDatabaseId, ProcedureRelationId, definition, static_cast<uint16>(lock));
  return tag;
}

bool acquire(const LOCKTAG& tag, LOCKMODE mode, bool wait) {
  return call([&] {
    if (LockAcquire(&tag, mode, false, !wait) == LOCKACQUIRE_NOT_AVAIL) return false;
    AcceptInvalidationMessages();
    return true;
  });
}

}  // namespace

void lock_index(Oid definition, IndexLock lock, LOCKMODE mode) {
  acquire(tag_of(definition, lock), mode, true);
}

bool try_lock_index(Oid definition, IndexLock lock, LOCKMODE mode) {
  return acquire(tag_of(definition, lock), mode, false);
}

bool is_contended(Oid definition, IndexLock lock, LOCKMODE mode) {
  const LOCKTAG tag = tag_of(definition, lock);
  return call([&] { return compat::lock_is_contended(tag, mode); });
}

bool try_lock_table(Oid table, LOCKMODE mode) {
  return call([&] {
    return ConditionalLockRelationOid(table, mode) &&
           SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table));
  });
}

bool would_wait_for(Oid table, LOCKMODE mode) {
  LOCKTAG tag;
  SET_LOCKTAG_RELATION(tag, MyDatabaseId, table);
  return call([&] { return compat::lock_is_contended(tag, mode); });
}

}  // namespace cqap::pg
