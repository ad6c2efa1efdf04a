#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "pg/compat/backend.h"
#include "pg/memory_context.h"

extern "C" {
#include <nodes/params.h>
#include <nodes/plannodes.h>
}

namespace cqap::pg::query {

// A plan that is kept between requests. PostgreSQL's plan cache starts from a raw parse tree, which
// our queries do not have. Whoever runs the plan shares its ownership, since users' functions may
// make requests of their own, and those may replace it.
class KeptPlan {
 public:
  // The planner takes the locks, so a new plan may run at once.
  explicit KeptPlan(const std::function<PlannedStmt*()>& make);

  PlannedStmt* get() const { return plan_; }

  // Locks the plan's tables, and returns whether it may run again.
  bool revalidate();

 private:
  OwnedContext context_;
  std::uint64_t catalog_changes_;
  Oid role_;
  PlannedStmt* plan_ = nullptr;
  compat::SearchPath* search_path_ = nullptr;  // by which inlined functions found their tables
};

struct ChosenPlan {
  PlannedStmt* plan = nullptr;
  std::shared_ptr<KeptPlan> kept;  // null if the plan is in the current memory context
};

enum class Reuse : std::uint8_t { kNever, kIfBetter, kAlways };

// Chooses between a plan for one request's parameters and a kept plan for all. With kIfBetter it
// follows the rule for prepared statements, and plan_cache_mode.
class PlanChooser {
 public:
  // Plans for these parameters, or for any if they are null.
  using Planner = std::function<PlannedStmt*(ParamListInfo)>;
  ChosenPlan choose(const Planner& planner, ParamListInfo parameters, Reuse reuse);

 private:
  void refresh_generic_plan(const Planner& planner);
  bool generic_plan_is_better(const Planner& planner);

  std::shared_ptr<KeptPlan> generic_plan_;
  int custom_plans_ = 0;
  double custom_cost_ = 0;  // of them all
};

}  // namespace cqap::pg::query
