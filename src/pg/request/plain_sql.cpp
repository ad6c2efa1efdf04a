#include "pg/request/plain_sql.h"

#include "pg/settings.h"
#include "pg/translate/rim/plan_rows.h"
#include "pg/translate/tree.h"

extern "C" {
#include <rewrite/rewriteHandler.h>
#include <tcop/tcopprot.h>
}

namespace cqap::pg {

using namespace query;

PlannedStmt* PlainSql::plan(ParamListInfo parameters) const {
  Query* query = copy_of(query_);
  return call([&] {
    AcquireRewriteLocks(query, true, false);
    return pg_plan_query(linitial_node(Query, QueryRewrite(query)), text_, kNoRewrite, parameters);
  });
}

std::unique_ptr<ResultRows> PlainSql::open(Datums parameters, bool may_keep_plan,
                                           bool is_repeated) {
  const Reuse reuse = !may_keep_plan ? Reuse::kNever
                      : is_repeated  ? Reuse::kAlways
                                     : Reuse::kIfBetter;
  ParamListInfo list = parameter_list(parameters, parameter_types_);
  return std::make_unique<PlanRows>(
      plans_.choose([&](ParamListInfo values) { return plan(values); }, list, reuse), text_, list);
}

}  // namespace cqap::pg
