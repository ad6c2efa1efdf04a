#pragma once

#include <cstdint>
#include <functional>

#include "pg/compat/backend.h"
#include "pg/memory_context.h"

extern "C" {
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

}  // namespace cqap::pg::query
