#include "pg/request/plain_sql.h"

#include "pg/compat/backend.h"
#include "pg/fence.h"

extern "C" {
#include <executor/executor.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteHandler.h>
#include <tcop/dest.h>
#include <tcop/tcopprot.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

struct Receiver {
  DestReceiver methods;
  const AnswerSink* sink;

  static bool receive(TupleTableSlot* slot, DestReceiver* self) {
    slot_getallattrs(slot);
    entry([&] { (*reinterpret_cast<Receiver*>(self)->sink)(slot->tts_values, slot->tts_isnull); });
    return true;
  }
};

}  // namespace

// Inside the fence, as is custom_plan.
PlannedStmt* PlainSql::plan(ParamListInfo parameters) const {
  auto* query = static_cast<Query*>(copyObjectImpl(query_));
  AcquireRewriteLocks(query, true, false);
  return pg_plan_query(linitial_node(Query, QueryRewrite(query)), text_, 0, parameters);
}

PlannedStmt* PlainSql::custom_plan(ParamListInfo parameters) {
  PlannedStmt* custom = plan(parameters);
  if (custom_plans_ < PG_INT32_MAX) {
    custom_cost_ +=
        custom->planTree->total_cost + 1000 * cpu_operator_cost * (list_length(custom->rtable) + 1);
    ++custom_plans_;
  }
  return custom;
}

// By the rule for prepared statements, which cannot be made from an analysed query.
std::shared_ptr<query::KeptPlan> PlainSql::generic_plan_if_better() {
  constexpr int kCustomPlansToTry = 5;
  if (custom_plans_ < kCustomPlansToTry) return nullptr;
  const auto is_better = [&] {
    return generic_plan_->get()->planTree->total_cost < custom_cost_ / custom_plans_;
  };
  if (generic_plan_ == nullptr || (is_better() && !generic_plan_->revalidate())) {
    generic_plan_ =
        std::make_shared<query::KeptPlan>([&] { return call([&] { return plan(nullptr); }); });
  }
  return is_better() ? generic_plan_ : nullptr;
}

void PlainSql::run(Datums parameters, bool may_keep_plan, const AnswerSink& sink) {
  const ScratchContext scratch;
  Receiver receiver{{Receiver::receive, None_Receiver->rStartup, None_Receiver->rShutdown,
                     None_Receiver->rDestroy, DestNone},
                    &sink};
  const std::shared_ptr<query::KeptPlan> kept = may_keep_plan ? generic_plan_if_better() : nullptr;
  call([&] {
    ParamListInfo list = makeParamList(static_cast<int>(parameters.size()));
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      list->params[i] = {parameters[i].value, parameters[i].isnull, PARAM_FLAG_CONST,
                         parameter_types_[i]};
    }
    QueryDesc* execution =
        CreateQueryDesc(kept != nullptr ? kept->get() : custom_plan(list), text_,
                        GetActiveSnapshot(), InvalidSnapshot, &receiver.methods, list, nullptr, 0);
    ExecutorStart(execution, 0);
    compat::run_to_completion(execution);
    ExecutorFinish(execution);
    ExecutorEnd(execution);
    FreeQueryDesc(execution);
  });
}

}  // namespace cqap::pg
