#include "pg/catalog/watch.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "pg/fence.h"

extern "C" {
#include <utils/inval.h>
#include <utils/syscache.h>
}

namespace cqap::pg {

CatalogWatch* CatalogWatch::first_ = nullptr;

CatalogWatch::CatalogWatch(Scope scope) : next_(first_), scope_(scope) { first_ = this; }

CatalogWatch::~CatalogWatch() {
  CatalogWatch** link = &first_;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
}

void CatalogWatch::narrow(std::vector<Oid> relations) {
  CQAP_ASSERT(!narrowed_);
  relations_ = std::move(relations);
  std::ranges::sort(relations_);
  narrowed_ = true;
  for (const Oid relation : relations_) fired_ |= changed_[relation % changed_.size()];
}

// PostgreSQL passes InvalidOid when it has lost track, and every relation may have changed.
void CatalogWatch::on_relation(Datum /*argument*/, Oid relation) {
  for (CatalogWatch* watch = first_; watch != nullptr; watch = watch->next_) {
    if (!watch->narrowed_) watch->changed_[relation % watch->changed_.size()] = true;
    watch->fired_ |=
        relation == InvalidOid || std::ranges::binary_search(watch->relations_, relation);
  }
}

void CatalogWatch::on_object(Datum /*argument*/, int /*cache*/, uint32 /*hash*/) {
  for (CatalogWatch* watch = first_; watch != nullptr; watch = watch->next_) {
    watch->fired_ |= watch->scope_ == Scope::kEverything;
  }
}

void connect_invalidations() {
  call([] {
    CacheRegisterRelcacheCallback(CatalogWatch::on_relation, 0);
    // Roles decide privileges. So does pg_database, whose owner is a member of pg_database_owner.
    for (const int cache : {PROCOID, TYPEOID, OPEROID, AUTHOID, AUTHMEMROLEMEM, DATABASEOID}) {
      CacheRegisterSyscacheCallback(cache, CatalogWatch::on_object, 0);
    }
  });
}

}  // namespace cqap::pg
