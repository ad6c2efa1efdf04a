#include "pg/translate/rim/plan_rows.h"

#include <algorithm>
#include <utility>

#include "pg/fence.h"

extern "C" {
#include <executor/executor.h>
#include <miscadmin.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg::query {

ParamListInfo parameter_list(Datums parameters, const std::vector<Oid>& types) {
  ParamListInfo list = call([&] { return makeParamList(static_cast<int>(parameters.size())); });
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    list->params[i] = {parameters[i].value, parameters[i].isnull, PARAM_FLAG_CONST, types[i]};
  }
  return list;
}

PlanRows::PlanRows(ChosenPlan plan, const char* source_text, ParamListInfo parameters, int flags)
    : plan_(std::move(plan)), execution_(call([&] {
        QueryDesc* execution =
            CreateQueryDesc(plan_.plan, source_text, GetActiveSnapshot(), InvalidSnapshot,
                            None_Receiver, parameters, nullptr, 0);
        ExecutorStart(execution, flags);
        return execution;
      })) {}

// Inside the fence, as is next_row.
TupleTableSlot* PlanRows::pull() {
  if (at_end_) return nullptr;
  ResetPerTupleExprContext(execution_->estate);
  TupleTableSlot* row = ExecProcNode(execution_->planstate);
  at_end_ = TupIsNull(row);
  return at_end_ ? nullptr : row;
}

TupleTableSlot* PlanRows::next_row() {
  if (earlier_ != nullptr && tuplestore_gettupleslot(earlier_, true, false, earlier_slot_))
    return earlier_slot_;
  return last_ != nullptr ? std::exchange(last_, nullptr) : pull();
}

bool PlanRows::run_ahead() {
  const ContextSwitch for_executor(execution_->estate->es_query_cxt);
  return call([&] {
    if (last_ != nullptr && earlier_ == nullptr) {
      earlier_ = tuplestore_begin_heap(false, false, work_mem);
      earlier_slot_ = ExecInitExtraTupleSlot(
          execution_->estate, ExecGetResultType(execution_->planstate), &TTSOpsMinimalTuple);
    }
    if (last_ != nullptr) tuplestore_puttupleslot(earlier_, last_);
    last_ = pull();
    return last_ != nullptr;
  });
}

bool PlanRows::next(Datum* values, bool* nulls) {
  const ContextSwitch for_executor(execution_->estate->es_query_cxt);
  return call([&] {
    TupleTableSlot* row = next_row();
    if (row == nullptr) return false;
    const int columns = execution_->tupDesc->natts;  // the junk columns come after these
    slot_getsomeattrs(row, columns);
    std::copy_n(row->tts_values, columns, values);
    std::copy_n(row->tts_isnull, columns, nulls);
    return true;
  });
}

void PlanRows::close() {
  call([&] {
    if (earlier_ != nullptr) tuplestore_end(earlier_);
    if ((execution_->estate->es_top_eflags & EXEC_FLAG_EXPLAIN_ONLY) == 0)
      ExecutorFinish(execution_);
    ExecutorEnd(execution_);
    FreeQueryDesc(execution_);
  });
}

}  // namespace cqap::pg::query
