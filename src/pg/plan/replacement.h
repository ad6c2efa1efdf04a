#pragma once

#include "pg/postgres.h"

extern "C" {
#include <nodes/parsenodes.h>
}

// A level that an index serves is replaced by
//
//   SELECT * FROM cqap_rows(definition, served level, arguments...)
//
// The function is never called: like the same call in a typed function, it becomes the scan node.
// The second argument, of type internal, points to a ServedLevel. SQL cannot make such a constant.

namespace cqap::pg {

// It lives in the planner's memory context, and the finished plan does not refer to it.
struct ServedLevel {
  List* form = NIL;   // what the plan holds of the level; see scan_node.h
  List* order = NIL;  // see order_of_outputs
  double rows = 0;
  Cost startup_cost = 0;
  Cost total_cost = 0;
};

// See KnownForm::replacement. The result has the form's ORDER BY, as far as it is of outputs.
Query* replacement_for(Query* form);

// Fills in the call of a copy of such a query.
void set_call(Query* replacement, Oid definition, const ServedLevel& served, List* arguments);

// Null if the call is not one that set_call made. Cannot fail.
const ServedLevel* served_level_of(const FuncExpr* call);

}  // namespace cqap::pg
