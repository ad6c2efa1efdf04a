#include "pg/request/plain_sql.h"

#include <algorithm>

#include "pg/compat/backend.h"
#include "pg/fence.h"
#include "pg/settings.h"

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

// Inside the fence.
void end(QueryDesc* execution) {
  ExecutorFinish(execution);
  ExecutorEnd(execution);
  FreeQueryDesc(execution);
}

}  // namespace

bool PlainRows::next(Datum* values, bool* nulls) {
  const ContextSwitch for_executor(execution_->estate->es_query_cxt);
  return call([&] {
    ResetPerTupleExprContext(execution_->estate);
    TupleTableSlot* row = ExecProcNode(execution_->planstate);
    if (TupIsNull(row)) return false;
    const int columns = execution_->tupDesc->natts;  // the junk columns come after these
    slot_getsomeattrs(row, columns);
    std::copy_n(row->tts_values, columns, values);
    std::copy_n(row->tts_isnull, columns, nulls);
    return true;
  });
}

void PlainRows::close() {
  call([&] { end(execution_); });
}

// Inside the fence, as is custom_plan.
PlannedStmt* PlainSql::plan(ParamListInfo parameters) const {
  auto* query = static_cast<Query*>(copyObjectImpl(query_));
  AcquireRewriteLocks(query, true, false);
  return pg_plan_query(linitial_node(Query, QueryRewrite(query)), text_, kNoRewrite, parameters);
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
  if (generic_plan_ == nullptr || is_better()) generic_plan();
  return is_better() ? generic_plan_ : nullptr;
}

std::shared_ptr<query::KeptPlan> PlainSql::generic_plan() {
  if (generic_plan_ == nullptr || !generic_plan_->revalidate()) {
    generic_plan_ =
        std::make_shared<query::KeptPlan>([&] { return call([&] { return plan(nullptr); }); });
  }
  return generic_plan_;
}

// Inside the fence. Makes a custom plan unless there is a kept one.
QueryDesc* PlainSql::start(Datums parameters, const query::KeptPlan* kept, DestReceiver* receiver) {
  ParamListInfo list = makeParamList(static_cast<int>(parameters.size()));
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    list->params[i] = {parameters[i].value, parameters[i].isnull, PARAM_FLAG_CONST,
                       parameter_types_[i]};
  }
  QueryDesc* execution =
      CreateQueryDesc(kept != nullptr ? kept->get() : custom_plan(list), text_, GetActiveSnapshot(),
                      InvalidSnapshot, receiver, list, nullptr, 0);
  ExecutorStart(execution, 0);
  return execution;
}

void PlainSql::run(Datums parameters, bool may_keep_plan, const AnswerSink& sink) {
  const ScratchContext scratch;
  Receiver receiver{{Receiver::receive, None_Receiver->rStartup, None_Receiver->rShutdown,
                     None_Receiver->rDestroy, DestNone},
                    &sink};
  const std::shared_ptr<query::KeptPlan> kept = may_keep_plan ? generic_plan_if_better() : nullptr;
  call([&] {
    QueryDesc* execution = start(parameters, kept.get(), &receiver.methods);
    compat::run_to_completion(execution);
    end(execution);
  });
}

std::unique_ptr<PlainRows> PlainSql::open(Datums parameters, bool may_keep_plan, bool is_repeated) {
  std::shared_ptr<query::KeptPlan> kept;
  if (may_keep_plan) kept = is_repeated ? generic_plan() : generic_plan_if_better();
  QueryDesc* execution = call([&] { return start(parameters, kept.get(), None_Receiver); });
  return std::make_unique<PlainRows>(execution, std::move(kept));
}

}  // namespace cqap::pg
