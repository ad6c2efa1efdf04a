// Planning the scan node: its rows, its order, its cost and its plan.

#include "pg/plan/scan_path.h"

#include <algorithm>
#include <memory>
#include <optional>

#include "pg/catalog/function_body.h"
#include "pg/catalog/privileges.h"
#include "pg/plan/levels.h"
#include "pg/plan/replacement.h"
#include "pg/plan/scan_node.h"
#include "pg/request/open_index.h"
#include "pg/sql_function.h"
#include "pg/translate/rim/rim.h"
#include "pg/translate/tree.h"

extern "C" {
#include <access/sysattr.h>
#include <catalog/pg_type.h>
#include <nodes/extensible.h>
#include <nodes/makefuncs.h>
#include <nodes/supportnodes.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <optimizer/planmain.h>
#include <optimizer/restrictinfo.h>
#include <parser/parsetree.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {

using namespace query;

namespace {

set_rel_pathlist_hook_type previous_hook = nullptr;

RangeTblFunction* function_of(const RangeTblEntry* entry) {
  return linitial_node(RangeTblFunction, entry->functions);
}

// The index that a call names by a constant first argument, or InvalidOid. Cannot fail.
Oid definition_in(const FuncExpr* call) {
  if (call == nullptr || call->args == NIL) return InvalidOid;
  const auto* first = CQAP_NODE_IF(Const, linitial(call->args));
  if (first == nullptr || first->consttype != REGPROCEDUREOID || first->constisnull)
    return InvalidOid;
  return DatumGetObjectId(first->constvalue);
}

// A target list of all the function's columns, in which each has its number as its sort reference.
// Inside the fence.
List* all_columns(const RangeTblFunction* function, int relation) {
  List* targets = NIL;
  for (int i = 0; i < list_length(function->funccoltypes); ++i) {
    const auto number = static_cast<AttrNumber>(i + 1);
    Var* column = makeVar(relation, number, list_nth_oid(function->funccoltypes, i),
                          list_nth_int(function->funccoltypmods, i),
                          list_nth_oid(function->funccolcollations, i), 0);
    TargetEntry* target = makeTargetEntry(&column->xpr, number, nullptr, false);
    target->ressortgroupref = number;
    targets = lappend(targets, target);
  }
  return targets;
}

Plan* make_plan(PlannerInfo* root, RelOptInfo* relation, CustomPath* path, List* targets,
                List* conditions, List* /*children*/) {
  const RangeTblFunction* function = function_of(planner_rt_fetch(relation->relid, root));
  const auto* call = castNode(FuncExpr, function->funcexpr);
  const ServedLevel* served = served_level_of(call);
  CustomScan* scan = makeNode(CustomScan);
  scan->scan.plan.targetlist = targets;
  scan->scan.plan.qual = extract_actual_clauses(conditions, false);
  scan->flags = path->flags;
  scan->custom_scan_tlist = all_columns(function, static_cast<int>(relation->relid));
  scan->custom_exprs = list_copy_tail(call->args, served != nullptr ? 2 : 1);
  set_scan_source(scan, definition_in(call), call->funcid,
                  served != nullptr ? served->form : nullptr);
  record_plan_function_dependency(root, definition_in(call));
  return &scan->scan.plan;
}

constexpr CustomPathMethods kPathMethods{"cqap", make_plan, nullptr};

// Turns the relation's only path, a FunctionScan, into the scan node. Inside the fence.
::Path* replace_path(PlannerInfo* root, RelOptInfo* relation, const RangeTblFunction* function,
                     List* order) {
  CustomPath* scan = makeNode(CustomPath);
  scan->path = *static_cast<::Path*>(linitial(relation->pathlist));
  scan->path.type = T_CustomPath;
  scan->path.pathtype = T_CustomScan;
  scan->flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN | CUSTOMPATH_SUPPORT_PROJECTION;
  scan->methods = &kPathMethods;
  if (order != NIL && has_useful_pathkeys(root, relation)) {
    List* columns = all_columns(function, static_cast<int>(relation->relid));
    scan->path.pathkeys = truncate_useless_pathkeys(
        root, relation, make_pathkeys_for_sortclauses(root, order, columns));
  }
  relation->pathlist = lappend(NIL, scan);
  return &scan->path;
}

// The node has no column for the whole row. That is also what a query that locks or writes rows
// asks of each function in its FROM. Inside the fence.
bool needs_whole_row(const RelOptInfo* relation) {
  Bitmapset* columns = nullptr;
  pull_varattnos(as_node(relation->reltarget->exprs), relation->relid, &columns);
  pull_varattnos(as_node(extract_actual_clauses(relation->baserestrictinfo, false)),
                 relation->relid, &columns);
  return bms_is_member(-FirstLowInvalidHeapAttributeNumber, columns);
}

// Whether a call has exactly the query's types, as in a typed function. Any other is left to
// cqap_rows, which converts or refuses.
bool has_types_of(const IndexCatalog& catalog, const RangeTblFunction* function) {
  const auto* call = castNode(FuncExpr, function->funcexpr);
  Expressions arguments = items_of(call->args);
  arguments.erase(arguments.begin());
  if (call->funcvariadic ||
      !std::ranges::equal(arguments, catalog.definition().analysed.parameter_types, {},
                          [](Node* argument) { return type_of(argument); }))
    return false;
  TupleDesc columns = catalog.result_columns();
  if (columns->natts != list_length(function->funccoltypes)) return false;
  for (int i = 0; i < columns->natts; ++i) {
    const int modifier = list_nth_int(function->funccoltypmods, i);
    if (TupleDescAttr(columns, i)->atttypid != list_nth_oid(function->funccoltypes, i) ||
        (modifier >= 0 && modifier != TupleDescAttr(columns, i)->atttypmod))
      return false;
  }
  return true;
}

// The order of a typed function's rows, as far as its columns have the query's collations.
List* order_of(const IndexCatalog& catalog, const RangeTblFunction* function) {
  List* order = NIL;
  for (auto* key :
       items_of<SortGroupClause>(order_of_outputs(catalog.definition().analysed.query))) {
    const int column = static_cast<int>(key->tleSortGroupRef) - 1;
    if (TupleDescAttr(catalog.result_columns(), column)->attcollation !=
        list_nth_oid(function->funccolcollations, column))
      break;
    append(order, key);
  }
  return order;
}

void plan_call(PlannerInfo* root, RelOptInfo* relation, const RangeTblFunction* function) {
  const auto* rows = castNode(FuncExpr, function->funcexpr);
  if (const ServedLevel* served = served_level_of(rows)) {
    ::Path* path = fenced(replace_path, root, relation, function, served->order);
    path->parallel_safe = false;
    path->startup_cost = served->startup_cost;
    path->total_cost = served->total_cost;
    return;
  }
  if (!is_c_function_named(rows->funcid, "cqap_rows") || fenced(needs_whole_row, relation)) return;
  const std::shared_ptr<IndexCatalog> catalog =
      open_index(definition_in(rows))->catalog_unless_dropped();
  if (catalog != nullptr && has_types_of(*catalog, function))
    fenced(replace_path, root, relation, function, order_of(*catalog, function));
}

void set_paths(PlannerInfo* root, RelOptInfo* relation, ::Index number, RangeTblEntry* from) {
  if (from->rtekind == RTE_FUNCTION && list_length(from->functions) == 1 && !from->funcordinality &&
      !IS_DUMMY_REL(relation) &&
      definition_in(CQAP_NODE_IF(FuncExpr, function_of(from)->funcexpr)) != InvalidOid) {
    entry([&] { plan_call(root, relation, function_of(from)); });
  }
  if (previous_hook != nullptr) previous_hook(root, relation, number, from);
}

std::optional<double> rows_of_call(const FuncExpr* call) {
  if (definition_in(call) == InvalidOid) return std::nullopt;
  if (const ServedLevel* served = served_level_of(call)) return served->rows;
  if (!ActiveSnapshotSet()) return std::nullopt;
  const Route route = open_index(definition_in(call))->route_for_statement();
  if (route.generation == nullptr) return std::nullopt;
  Translation& translation = *route.catalog->translation();
  // A policy may itself call the function, so planning the rim under it might never end.
  if (row_security_applies(translation)) return std::nullopt;
  return translation.rim().estimate(route.generation->index()).rows;
}

// The planner support function of cqap_rows and cqap_column. Merely by being called it loads the
// library, and so installs the hook, before the paths of the call are made.
Datum sql_support(FunctionCallInfo fcinfo) {
  auto* request = CQAP_NODE_IF(SupportRequestRows, PG_GETARG_POINTER(0));
  if (request == nullptr) PG_RETURN_POINTER(nullptr);
  const std::optional<double> rows = rows_of_call(CQAP_NODE_IF(FuncExpr, request->node));
  if (!rows) PG_RETURN_POINTER(nullptr);
  request->rows = *rows;
  PG_RETURN_POINTER(request);
}

}  // namespace

void connect_scan_paths() {
  register_scan_node();
  previous_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = set_paths;
}

}  // namespace cqap::pg

CQAP_SQL_FUNCTION(support)
