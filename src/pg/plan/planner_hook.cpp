#include "pg/plan/planner_hook.h"

#include <array>

#include "pg/fence.h"
#include "pg/settings.h"

extern "C" {
#include <access/parallel.h>
#include <miscadmin.h>
#include <optimizer/planner.h>
#include <utils/snapmgr.h>
}

// The planner is called from outside the fence here, so these frames hold nothing with a
// destructor.

namespace cqap::pg {
namespace {

planner_hook_type previous_hook = nullptr;

// The arguments of one call of the planner.
struct Planning {
  const char* text;
  int options;
  ParamListInfo parameters;

  PlannedStmt* plan(Query* query, int without_options = 0) const {
    return (previous_hook != nullptr ? previous_hook : standard_planner)(
        query, text, options & ~without_options, parameters);
  }

  PlannedStmt* plan(const Rewrite& rewrite, bool rewritten) const {
    if (!rewritten) return plan(rewrite.plain);
    return plan(rewrite.query, rewrite.is_parallel_unsafe ? CURSOR_OPT_PARALLEL_OK : 0);
  }
};

Cost cost_of(const PlannedStmt* plan) { return plan->planTree->total_cost; }

// The planner takes a join's conditions to be independent, and a page to end early. So it errs on
// the cheap side in just the requests that an index is for. The factor is a judgment.
bool is_better(const PlannedStmt* rewritten, const PlannedStmt* plain) {
  constexpr double kOptimism = 2;
  return cost_of(rewritten) <= kOptimism * cost_of(plain);
}

// Which way a statement went when both of its plans were last compared.
struct Choice {
  std::uint64_t key = 0;
  bool rewritten = true;
  Cost cost = 0;  // of the plan that won
};

// Plans a statement the way that won last time, and the other way only if that one's cost has since
// halved or doubled, as it may with other constants or new statistics.
PlannedStmt* cheaper_plan(const Planning& planning, const Rewrite& rewrite) {
  static std::array<Choice, 1024> choices;
  Choice& remembered = choices[rewrite.key % choices.size()];
  const Choice last = remembered.key == rewrite.key ? remembered : Choice{};
  PlannedStmt* first = planning.plan(rewrite, last.rewritten);
  if (cost_of(first) < 2 * last.cost && last.cost < 2 * cost_of(first)) return first;
  PlannedStmt* second = planning.plan(rewrite, !last.rewritten);
  const bool rewritten = last.rewritten ? is_better(first, second) : is_better(second, first);
  PlannedStmt* winner = rewritten == last.rewritten ? first : second;
  remembered = {rewrite.key, rewritten, cost_of(winner)};
  return winner;
}

// A build or a refresh is a restricted operation, and so is all that it calls.
bool may_rewrite(int options) {
  return settings.rewrite && (options & kNoRewrite) == 0 && !InSecurityRestrictedOperation() &&
         !IsParallelWorker() && ActiveSnapshotSet();
}

PlannedStmt* plan_statement(Query* statement, const char* text, int options,
                            ParamListInfo parameters) {
  const Planning planning{text, options & ~kNoRewrite, parameters};
  if (!may_rewrite(options)) return planning.plan(statement);
  const Rewrite rewrite = entry([&] {
    // Only cursors are planned for a fast start.
    const bool is_cursor = (options & CURSOR_OPT_FAST_PLAN) != 0;
    return is_cursor && may_be_updatable(statement) ? Rewrite{} : rewrite_statement(statement);
  });
  if (rewrite.query == nullptr) return planning.plan(statement);
  return rewrite.plain == nullptr ? planning.plan(rewrite, true) : cheaper_plan(planning, rewrite);
}

}  // namespace

void connect_planner() {
  previous_hook = planner_hook;
  planner_hook = plan_statement;
}

bool rewrite_is_cheaper(const Rewrite& rewrite, const char* text) {
  const Planning planning{text, CURSOR_OPT_PARALLEL_OK, nullptr};
  return rewrite.plain == nullptr || call([&] {
           return is_better(planning.plan(rewrite, true), planning.plan(rewrite, false));
         });
}

}  // namespace cqap::pg
