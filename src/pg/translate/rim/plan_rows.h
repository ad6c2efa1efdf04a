#pragma once

#include <memory>

#include "pg/translate/result_rows.h"
#include "pg/translate/rim/kept_plan.h"

extern "C" {
#include <executor/execdesc.h>
#include <utils/tuplestore.h>
}

namespace cqap::pg::query {

// Parameters for the planner and the executor, in the current memory context.
ParamListInfo parameter_list(Datums parameters, const std::vector<Oid>& types);

// A running plan, whose rows are pulled one at a time.
class PlanRows : public ResultRows {
 public:
  // Starts the executor, under the active snapshot.
  PlanRows(ChosenPlan plan, const char* source_text, ParamListInfo parameters, int flags = 0);

  bool next(Datum* values, bool* nulls) override;
  void close() override;

  // Pulls one more row now, and keeps it for `next`. Returns false at the end.
  bool run_ahead();

  QueryDesc* execution() const { return execution_; }

 private:
  TupleTableSlot* pull();
  TupleTableSlot* next_row();

  ChosenPlan plan_;
  QueryDesc* execution_;
  bool at_end_ = false;
  // The rows that were pulled ahead. The last is still in the plan's own slot.
  Tuplestorestate* earlier_ = nullptr;
  TupleTableSlot* earlier_slot_ = nullptr;
  TupleTableSlot* last_ = nullptr;
};

}  // namespace cqap::pg::query
