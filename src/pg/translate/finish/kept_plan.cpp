#include "pg/translate/finish/kept_plan.h"

#include "pg/fence.h"

extern "C" {
#include <miscadmin.h>
#include <storage/lmgr.h>
#include <utils/inval.h>
#include <utils/syscache.h>
}

namespace cqap::pg::query {
namespace {

// Any change that could matter to some plan is taken to matter to all.
std::uint64_t catalog_changes() {
  static std::uint64_t changes = 0;
  if (changes == 0) {
    changes = 1;
    call([] {
      CacheRegisterRelcacheCallback([](Datum, Oid) { ++changes; }, 0);
      for (const int cache : {PROCOID, TYPEOID, NAMESPACEOID, OPEROID, AMOPOPID, AUTHOID,
                              AUTHMEMROLEMEM, FOREIGNSERVEROID}) {
        CacheRegisterSyscacheCallback(
            cache, [](Datum, int, uint32) { ++changes; }, 0);
      }
    });
  }
  return changes;
}

}  // namespace

KeptPlan::KeptPlan(const std::function<PlannedStmt*()>& make)
    : catalog_changes_(catalog_changes()), role_(GetUserId()) {
  const PlannedStmt* made = make();
  const ContextSwitch keeping(context_.get());
  call([&] {
    plan_ = static_cast<PlannedStmt*>(copyObjectImpl(made));
    search_path_ = compat::current_search_path(context_.get());
  });
}

bool KeptPlan::revalidate() {
  if (plan_->transientPlan || role_ != GetUserId()) return false;
  const bool same_path = call([&] {
    for (int i = 0; i < list_length(plan_->rtable); ++i) {
      const auto* entry = list_nth_node(RangeTblEntry, plan_->rtable, i);
      // The entry of a view need not be of kind RTE_RELATION.
      if (entry->rellockmode != NoLock) LockRelationOid(entry->relid, entry->rellockmode);
    }
    return compat::is_current_search_path(search_path_);
  });
  return same_path && catalog_changes_ == catalog_changes();
}

}  // namespace cqap::pg::query
