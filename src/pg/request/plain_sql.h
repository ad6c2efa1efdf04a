#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "pg/translate/finish/kept_plan.h"
#include "pg/translate/translation.h"

extern "C" {
#include <executor/execdesc.h>
#include <nodes/params.h>
#include <nodes/plannodes.h>
}

namespace cqap::pg {

// Takes one row of an answer, which lasts until it returns.
using AnswerSink = std::function<void(Datum* values, bool* nulls)>;

// A running plan, whose rows are pulled one at a time. It lives in the memory context that was
// current when it started.
class PlainRows final : public ResultRows {
 public:
  PlainRows(QueryDesc* execution, std::shared_ptr<query::KeptPlan> kept)
      : execution_(execution), kept_(std::move(kept)) {}

  // The values last until the next call.
  bool next(Datum* values, bool* nulls) override;
  // Ends the executor. This must be called, unless the transaction is being rolled back.
  void close();

 private:
  QueryDesc* execution_;
  std::shared_ptr<query::KeptPlan> kept_;
};

// Answers by running the query, as the current user and under the active snapshot.
class PlainSql {
 public:
  // The query is not yet rewritten. It and the types must outlive this object.
  PlainSql(const Query* query, const std::vector<Oid>& parameter_types, const char* query_text)
      : query_(query), parameter_types_(parameter_types), text_(query_text) {}

  // With `may_keep_plan`, no row security applies, and this object is dropped when anything that
  // the query names changes.
  void run(Datums parameters, bool may_keep_plan, const AnswerSink& sink);

  // The same rows, on demand. With `is_repeated`, one statement asks again and again, so that a
  // plan for each request cannot pay. The parameters must outlive the rows.
  std::unique_ptr<PlainRows> open(Datums parameters, bool may_keep_plan, bool is_repeated);

 private:
  QueryDesc* start(Datums parameters, const query::KeptPlan* kept, DestReceiver* receiver);
  std::shared_ptr<query::KeptPlan> generic_plan();
  PlannedStmt* plan(ParamListInfo parameters) const;
  PlannedStmt* custom_plan(ParamListInfo parameters);
  std::shared_ptr<query::KeptPlan> generic_plan_if_better();

  const Query* query_;
  const std::vector<Oid>& parameter_types_;
  const char* text_;

  std::shared_ptr<query::KeptPlan> generic_plan_;
  int custom_plans_ = 0;
  double custom_cost_ = 0;  // of them all
};

}  // namespace cqap::pg
