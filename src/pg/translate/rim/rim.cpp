#include "pg/translate/rim/rim.h"

#include <sstream>
#include <utility>

#include "pg/compat/explain.h"
#include "pg/settings.h"
#include "pg/translate/rim/core_node.h"
#include "pg/translate/rim/plan_rows.h"

extern "C" {
#include <executor/executor.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteHandler.h>
#include <tcop/tcopprot.h>
}

namespace cqap::pg::query {
namespace {

constexpr const char* kSourceText = "cqap: the rim of an indexed query";

// The executor's nodes point to the run, so it comes first.
class RimRows final : private CoreRun, public PlanRows {
 public:
  RimRows(const CoreRun& run, ChosenPlan plan, ParamListInfo parameters, int flags)
      : CoreRun(run), PlanRows(std::move(plan), kSourceText, attached(*this, parameters), flags) {}

  // Another request may move the index to another snapshot, so this does not return while a node
  // may still ask.
  void settle() {
    while (unsettled > 0 && !failure && run_ahead()) {
    }
    if (!failure) return;
    close();
    throw Error(*failure);
  }

 private:
  static ParamListInfo attached(CoreRun& run, ParamListInfo parameters) {
    run.attach_to(parameters);
    return parameters;
  }
};

// Only then may a plan for one request's values be much better than a plan for all, as for LIKE $1.
bool compares_table_with_parameter(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    const Query* level = CQAP_NODE_IF(Query, nested.node);
    const auto is_table = [](const RangeTblEntry* entry) { return entry->rtekind == RTE_RELATION; };
    return level != nullptr &&
           std::ranges::any_of(items_of<RangeTblEntry>(level->rtable), is_table) &&
           has_node(level->jointree, T_Param);
  });
}

double expected_rows(const CoreScan& scan, const Index& index) {
  if (scan.at_least_one_row) return 1;
  double rows = index.expected_rows(scan.core);
  if (scan.limit_is_exact && scan.page_rows)
    rows = std::min(rows, static_cast<double>(*scan.page_rows));
  return clamp_row_est(rows);
}

}  // namespace

Rim::Rim(Query* query, std::vector<CoreScan> scans, std::vector<Oid> parameter_types,
         bool is_rewritten)
    : query_(query),
      scans_(std::move(scans)),
      parameter_types_(std::move(parameter_types)),
      is_rewritten_(is_rewritten),
      reuse_(compares_table_with_parameter(query) ? Reuse::kIfBetter : Reuse::kAlways),
      shortcut_(Shortcut::of(query, scans_)) {}

PlannedStmt* Rim::plan(const Index& index, ParamListInfo parameters) const {
  std::vector<double> rows;
  rows.reserve(scans_.size());
  for (const CoreScan& scan : scans_) rows.push_back(expected_rows(scan, index));
  const CorePlanning planning(scans_, rows);
  Query* query = copy_of(query_);
  query->queryId = 0;  // it is not the statement that pg_stat_statements knows
  return call([&] {
    AcquireRewriteLocks(query, true, false);
    if (!is_rewritten_) query = linitial_node(Query, QueryRewrite(query));
    return pg_plan_query(query, kSourceText, kNoRewrite, parameters);
  });
}

std::unique_ptr<ResultRows> Rim::rows(CoreRequest& request, Datums parameters) {
  if (shortcut_) {
    if (std::unique_ptr<ResultRows> rows = shortcut_->rows(request, parameters)) return rows;
  }
  ParamListInfo list = parameter_list(parameters, parameter_types_);
  ChosenPlan chosen = plans_.choose(
      [&](ParamListInfo values) { return plan(request.index(), values); }, list, reuse_);
  auto rows = std::make_unique<RimRows>(CoreRun{scans_, &request}, std::move(chosen), list,
                                        EXEC_FLAG_SKIP_TRIGGERS);
  rows->settle();
  return rows;
}

Rim::Estimate Rim::estimate(const Index& index) {
  const ChosenPlan chosen =
      plans_.choose([&](ParamListInfo) { return plan(index, nullptr); }, nullptr, Reuse::kAlways);
  const Plan* top = chosen.plan->planTree;
  return {top->plan_rows, top->startup_cost, top->total_cost};
}

std::vector<std::string> Rim::describe(Index& index) {
  if (shortcut_) return {};
  CoreRequest request;
  request.begin(index, Strategy::kAuto);
  const std::vector<NullableDatum> nulls(parameter_types_.size(), {0, true});
  RimRows rows({scans_, &request}, {plan(index, nullptr), nullptr},
               parameter_list(nulls, parameter_types_), EXEC_FLAG_EXPLAIN_ONLY);
  std::istringstream text(call([&] {
    ExplainState* explanation = NewExplainState();
    explanation->costs = false;
    ExplainPrintPlan(explanation, rows.execution());
    return explanation->str->data;
  }));
  rows.close();
  std::vector<std::string> lines;
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  return lines;
}

}  // namespace cqap::pg::query
