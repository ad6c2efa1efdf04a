#include "pg/translate/finish/finish_plan.h"

#include <bit>
#include <cmath>
#include <utility>

#include "base/interrupts.h"
#include "pg/compat/backend.h"
#include "pg/translate/context.h"
#include "pg/translate/finish/finish_query.h"
#include "pg/translate/finish/kept_rows.h"

extern "C" {
#include <executor/executor.h>
#include <miscadmin.h>
#include <rewrite/rewriteHandler.h>
#include <tcop/tcopprot.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>
#include <utils/tuplestore.h>
}

namespace cqap::pg::query {
namespace {

constexpr const char* kSourceText = "cqap: finishing the output of an index";

// Runs inside the fence.
void execute(PlannedStmt* plan, ParamListInfo parameters, TupleDesc description,
             Tuplestorestate* output, DestReceiver* receiver) {
  EphemeralNamedRelationData named{};
  named.md.name = const_cast<char*>(kOutputName);
  named.md.tupdesc = description;
  named.md.enrtype = ENR_NAMED_TUPLESTORE;
  named.reldata = output;
  QueryEnvironment* environment = create_queryEnv();
  register_ENR(environment, &named);
  QueryDesc* run = CreateQueryDesc(plan, kSourceText, GetActiveSnapshot(), InvalidSnapshot,
                                   receiver, parameters, environment, 0);
  ExecutorStart(run, EXEC_FLAG_SKIP_TRIGGERS);
  compat::run_to_completion(run);
  ExecutorFinish(run);
  ExecutorEnd(run);
  FreeQueryDesc(run);
  tuplestore_end(output);
}

}  // namespace

FinishPlan::FinishPlan(const Division& division, const std::vector<Codec>& outputs,
                       const std::vector<Oid>& parameter_types)
    : division_(division),
      outputs_(outputs),
      parameter_types_(parameter_types),
      context_(CurrentMemoryContext) {}

std::unique_ptr<ResultRows> FinishPlan::run(Index& index, const Answer& answer, Datums parameters) {
  auto rows = std::make_unique<KeptRows>();
  MemoryContext work = new_child_context();
  {
    const ContextSwitch working(work);
    ParamListInfo list = fenced(makeParamList, static_cast<int>(parameters.size()));
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      list->params[i] = {parameters[i].value, parameters[i].isnull, PARAM_FLAG_CONST,
                         parameter_types_[i]};
    }
    Tuplestorestate* output = store_output(index, answer);
    const std::shared_ptr<KeptPlan> plan = plan_for(answer.rows);
    fenced(execute, plan->get(), list, output_description(), output, rows->receiver());
  }
  fenced(MemoryContextDelete, work);
  rows->check_complete();
  return rows;
}

std::shared_ptr<KeptPlan> FinishPlan::plan_for(std::size_t rows) {
  const int size_class = std::min<int>(std::bit_width(rows) / 4, kept_.size() - 1);
  std::shared_ptr<KeptPlan>& kept = kept_[size_class];
  if (kept == nullptr || !kept->revalidate())
    kept = std::make_shared<KeptPlan>([&] { return make_plan(size_class); });
  return kept;
}

PlannedStmt* FinishPlan::make_plan(int size_class) const {
  Query* query = finish_query(division_, 4 * std::pow(16, size_class));
  return call([&] {
    AcquireRewriteLocks(query, true, false);
    return pg_plan_query(linitial_node(Query, QueryRewrite(query)), kSourceText, 0, nullptr);
  });
}

TupleDesc FinishPlan::output_description() {
  if (description_ == nullptr) {
    const ContextSwitch lasting(context_);
    Expressions columns;
    for (const Slot& slot : output_columns(division_)) columns.push_back(slot.column);
    description_ = fenced(ExecTypeFromExprList, list_of(columns));
  }
  return description_;
}

Tuplestorestate* FinishPlan::store_output(Index& index, const Answer& answer) {
  TupleDesc description = output_description();
  Tuplestorestate* store = fenced(tuplestore_begin_heap, false, false, work_mem);
  auto* values = static_cast<Datum*>(fenced(palloc0, description->natts * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(fenced(palloc0, description->natts * sizeof(bool)));
  const auto put = [&](std::int64_t shape, std::int64_t count) {
    values[kShapeColumn - 1] = Int32GetDatum(shape);
    values[kCountColumn - 1] = Int64GetDatum(count);
    fenced(tuplestore_putvalues, store, description, values, nulls);
  };

  MemoryContext scratch = new_child_context();
  const ContextSwitch decoding(scratch);
  const std::size_t slots = division_.slots.size();
  const std::vector<int>& domains = index.definition().cores[0].output_domains;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    clear_context(scratch);
    const std::uint32_t* ids = answer.ids.data() + row * outputs_.size();
    for (std::size_t i = 0; i < slots; ++i) {
      const NullableDatum value = outputs_[i].decode(index.value(domains[i], ids[i]));
      values[kFirstSlotColumn - 1 + i] = value.value;
      nulls[kFirstSlotColumn - 1 + i] = value.isnull;
    }
    put(division_.outputs_shape() ? index.value(domains[slots], ids[slots]).integer : 0,
        division_.kind == AnswerKind::kCounts ? answer.counts[row] : 1);
  }
  std::fill_n(nulls + kFirstSlotColumn - 1, slots, true);
  for (int shape = division_.indexed_shapes; shape < std::ssize(division_.shapes); ++shape) {
    put(shape, 1);
  }
  return store;
}

}  // namespace cqap::pg::query
