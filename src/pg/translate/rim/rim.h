#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pg/translate/rim/kept_plan.h"
#include "pg/translate/rim/shortcut.h"

namespace cqap::pg::query {

// Runs what a statement does around its cores. PostgreSQL plans and executes that, unless there is
// so little of it that a shortcut can.
class Rim {
 public:
  // The scans must be bound to the index that will answer. The query, which must outlive this
  // object, has still to go through PostgreSQL's rewriter unless `is_rewritten`.
  Rim(Query* query, std::vector<CoreScan> scans, std::vector<Oid> parameter_types,
      bool is_rewritten);
  Rim(const Rim&) = delete;
  Rim& operator=(const Rim&) = delete;

  // All that needs the index to be at the request's snapshot is done before this returns. The rows
  // only look up values in it. They, and the parameters, must last until the rows are closed.
  // After an error that `reason_to_give_up` knows, nothing is left open.
  std::unique_ptr<ResultRows> rows(CoreRequest& request, Datums parameters);

  // Null if PostgreSQL's executor is needed.
  Shortcut* shortcut() { return shortcut_ ? &*shortcut_ : nullptr; }

  // The planner's estimates for one request.
  struct Estimate {
    double rows = 1;
    Cost startup_cost = 0;
    Cost total_cost = 0;
  };
  Estimate estimate(const Index& index);

  // For cqap_plan: what PostgreSQL does with the index's output, as EXPLAIN shows it.
  std::vector<std::string> describe(Index& index);

 private:
  PlannedStmt* plan(const Index& index, ParamListInfo parameters) const;

  Query* query_;
  std::vector<CoreScan> scans_;
  std::vector<Oid> parameter_types_;
  bool is_rewritten_;
  Reuse reuse_;
  std::optional<Shortcut> shortcut_;
  PlanChooser plans_;
};

}  // namespace cqap::pg::query
