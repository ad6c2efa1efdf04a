#pragma once

#include <functional>
#include <memory>

#include "pg/translate/finish/kept_plan.h"
#include "pg/translate/translation.h"

extern "C" {
#include <nodes/params.h>
#include <nodes/plannodes.h>
}

namespace cqap::pg {

// Takes one row of an answer, which lasts until it returns.
using AnswerSink = std::function<void(Datum* values, bool* nulls)>;

// Answers by running the query, as the current user and under the active snapshot.
class PlainSql {
 public:
  // The query is not yet rewritten. It and the types must outlive this object.
  PlainSql(const Query* query, const std::vector<Oid>& parameter_types, const char* query_text)
      : query_(query), parameter_types_(parameter_types), text_(query_text) {}

  // With `may_keep_plan`, no row security applies, and this object is dropped when anything that
  // the query names changes.
  void run(Datums parameters, bool may_keep_plan, const AnswerSink& sink);

 private:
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
