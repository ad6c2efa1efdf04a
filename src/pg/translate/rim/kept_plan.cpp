#include "pg/translate/rim/kept_plan.h"

#include "pg/fence.h"

extern "C" {
#include <miscadmin.h>
#include <optimizer/optimizer.h>
#include <storage/lmgr.h>
#include <utils/inval.h>
#include <utils/plancache.h>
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

void PlanChooser::refresh_generic_plan(const Planner& planner) {
  if (generic_plan_ != nullptr && generic_plan_->revalidate()) return;
  generic_plan_ = std::make_shared<KeptPlan>([&] { return planner(nullptr); });
}

bool PlanChooser::generic_plan_is_better(const Planner& planner) {
  constexpr int kCustomPlansToTry = 5;  // as plancache.c does
  if (custom_plans_ < kCustomPlansToTry) return false;
  const auto is_better = [&] {
    return generic_plan_->get()->planTree->total_cost < custom_cost_ / custom_plans_;
  };
  if (generic_plan_ == nullptr || is_better()) refresh_generic_plan(planner);
  return is_better();
}

ChosenPlan PlanChooser::choose(const Planner& planner, ParamListInfo parameters, Reuse reuse) {
  if (reuse == Reuse::kIfBetter && plan_cache_mode != PLAN_CACHE_MODE_AUTO) {
    reuse = plan_cache_mode == PLAN_CACHE_MODE_FORCE_GENERIC_PLAN ? Reuse::kAlways : Reuse::kNever;
  }
  if (reuse == Reuse::kAlways) refresh_generic_plan(planner);
  if (reuse == Reuse::kAlways || (reuse == Reuse::kIfBetter && generic_plan_is_better(planner))) {
    return {generic_plan_->get(), generic_plan_};
  }
  PlannedStmt* custom = planner(parameters);
  if (custom_plans_ < PG_INT32_MAX) {
    // The second term is plancache.c's estimate of the planning itself.
    custom_cost_ +=
        custom->planTree->total_cost + 1000 * cpu_operator_cost * (list_length(custom->rtable) + 1);
    ++custom_plans_;
  }
  return {custom, nullptr};
}

}  // namespace cqap::pg::query
