#pragma once

#include <memory>
#include <vector>

#include "pg/translate/result_rows.h"
#include "pg/translate/rim/kept_plan.h"

extern "C" {
#include <nodes/parsenodes.h>
}

namespace cqap::pg {

// Answers by running the query, as the current user and under the active snapshot.
class PlainSql {
 public:
  // The query and the types must outlive this object.
  PlainSql(const Query* query, const std::vector<Oid>& parameter_types, const char* query_text)
      : query_(query), parameter_types_(parameter_types), text_(query_text) {}

  // With `may_keep_plan`, no row security applies, and this object is dropped when anything that
  // the query names changes. With `is_repeated`, one statement asks again and again, so that a plan
  // for each request cannot pay. The parameters must outlive the rows.
  std::unique_ptr<ResultRows> open(Datums parameters, bool may_keep_plan, bool is_repeated);

 private:
  PlannedStmt* plan(ParamListInfo parameters) const;

  const Query* query_;
  const std::vector<Oid>& parameter_types_;
  const char* text_;
  query::PlanChooser plans_;
};

}  // namespace cqap::pg
