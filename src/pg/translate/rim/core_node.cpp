#include "pg/translate/rim/core_node.h"

#include <utility>

#include "pg/memory_context.h"

extern "C" {
#include <executor/executor.h>
#include <nodes/extensible.h>
#include <nodes/makefuncs.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <optimizer/restrictinfo.h>
#include <parser/parsetree.h>
}

namespace cqap::pg::query {
namespace {

constexpr const char* kName = "index_output";

// Execution. The node's expressions are the LIMIT, the OFFSET and then the operands.

struct NodeState {
  CustomScanState base;
  CoreRun* run;
  const CoreScan* scan;
  CoreReader* reader;
  List* expressions;
  NullableDatum* values;  // of the expressions
  std::size_t first_rows;
  bool asked;
  bool settled;
};

NodeState* state_of(void* node) { return static_cast<NodeState*>(node); }

// How many rows to ask for next.
std::size_t rows_to_ask(const NodeState* node) {
  // An incremental sort reads this far ahead, and the rows cost less than a second request would.
  constexpr std::size_t kMargin = 33;
  // So many more each time that the earlier requests add only a seventh to the last.
  constexpr std::size_t kGrowth = 8;
  if (node->asked)
    return node->first_rows < SIZE_MAX / kGrowth ? kGrowth * node->first_rows : SIZE_MAX;
  const NullableDatum limit = node->values[0];
  if (node->scan->limit_is_exact) return rows_needed(limit, node->values[1]);
  if (!node->scan->page_rows) return SIZE_MAX;
  const std::size_t needed = limit.isnull ? 0 : rows_needed(limit, node->values[1]);
  return std::min(needed, SIZE_MAX - kMargin) + kMargin;
}

void ask(NodeState* node) {
  ExprContext* context = node->base.ss.ps.ps_ExprContext;
  const int count = list_length(node->expressions);
  for (int i = 0; i < count; ++i) {
    NullableDatum& value = node->values[i];
    value.value = ExecEvalExprSwitchContext(static_cast<ExprState*>(list_nth(node->expressions, i)),
                                            context, &value.isnull);
  }
  node->first_rows = rows_to_ask(node);
  node->asked = true;
  entry([&] {
    const ContextSwitch for_row(context->ecxt_per_tuple_memory);
    try {
      node->reader->ask(*node->scan, Datums(node->values, count).subspan(2), node->first_rows);
    } catch (const Error& error) {
      if (reason_to_give_up(error) == nullptr) throw;
      node->run->failure = error;
    }
  });
  if (node->run->failure || node->settled || node->scan->is_correlated) return;
  node->settled = node->scan->limit_is_exact || !node->reader->is_cut_short();
  node->run->unsettled -= node->settled;
}

bool advance(NodeState* node) {
  if (!node->asked && !node->run->failure) ask(node);
  while (!node->run->failure) {
    if (node->reader->next()) return true;
    if (node->scan->limit_is_exact || !node->reader->is_cut_short()) break;
    ask(node);
  }
  return false;
}

TupleTableSlot* next_row(ScanState* scan) {
  NodeState* node = state_of(scan);
  TupleTableSlot* slot = ExecClearTuple(scan->ss_ScanTupleSlot);
  if (!advance(node)) return slot;
  entry([&] {
    const ContextSwitch for_row(scan->ps.ps_ExprContext->ecxt_per_tuple_memory);
    for (std::size_t i = 0; i < node->scan->columns.size(); ++i) {
      const NullableDatum value = node->reader->value_of(node->scan->columns[i]);
      slot->tts_values[i] = value.value;
      slot->tts_isnull[i] = value.isnull;
    }
  });
  return ExecStoreVirtualTuple(slot);
}

void begin_node(CustomScanState* base, EState* state, int /*flags*/) {
  NodeState* node = state_of(base);
  const auto* plan = reinterpret_cast<const CustomScan*>(base->ss.ps.plan);
  node->run = static_cast<CoreRun*>(state->es_param_list_info->paramFetchArg);
  node->scan = &node->run->scans[linitial_int(plan->custom_private)];
  node->reader = entry([&] { return &node->run->request->new_reader(); });
  node->expressions = ExecInitExprList(plan->custom_exprs, &base->ss.ps);
  node->values =
      static_cast<NullableDatum*>(palloc(list_length(node->expressions) * sizeof(NullableDatum)));
  ++node->run->unsettled;
}

TupleTableSlot* run_node(CustomScanState* base) {
  return ExecScan(&base->ss, next_row, [](ScanState*, TupleTableSlot*) { return true; });
}

void rescan_node(CustomScanState* base) {
  NodeState* node = state_of(base);
  node->reader->rewind();
  if (node->scan->is_correlated) node->asked = false;
  ExecScanReScan(&base->ss);
}

Node* create_state(CustomScan* /*plan*/) {
  static const CustomExecMethods kMethods = [] {
    CustomExecMethods methods{};
    methods.CustomName = kName;
    methods.BeginCustomScan = begin_node;
    methods.ExecCustomScan = run_node;
    methods.EndCustomScan = [](CustomScanState*) {};
    methods.ReScanCustomScan = rescan_node;
    return methods;
  }();
  NodeState* node = state_of(palloc0(sizeof(NodeState)));
  NodeSetTag(node, T_CustomScanState);
  node->base.methods = &kMethods;
  return as_node(node);
}

// Planning. PostgreSQL calls these functions, so they need no fence.

const CorePlanning* planning = nullptr;
set_rel_pathlist_hook_type next_hook = nullptr;

int number_in(const List* fields) { return DatumGetInt32(lsecond_node(Const, fields)->constvalue); }

List* columns_of(const RangeTblEntry* entry, ::Index index) {
  const auto* function = linitial_node(RangeTblFunction, entry->functions);
  List* columns = NIL;
  for (int i = 0; i < function->funccolcount; ++i) {
    Var* column = makeVar(static_cast<int>(index), i + 1, list_nth_oid(function->funccoltypes, i),
                          -1, list_nth_oid(function->funccolcollations, i), 0);
    columns =
        lappend(columns, makeTargetEntry(reinterpret_cast<Expr*>(column), i + 1, nullptr, false));
  }
  return columns;
}

Plan* create_plan_node(PlannerInfo* root, RelOptInfo* relation, CustomPath* path, List* targets,
                       List* clauses, List* /*children*/) {
  static const CustomScanMethods kMethods{kName, create_state};
  const RangeTblEntry* entry = planner_rt_fetch(relation->relid, root);
  const List* fields = scan_fields_of(entry);
  CustomScan* plan = makeNode(CustomScan);
  plan->scan.plan.targetlist = targets;
  plan->scan.plan.qual = extract_actual_clauses(clauses, false);
  plan->flags = path->flags;
  plan->custom_exprs = list_copy_tail(fields, kLimitField);
  plan->custom_private = lappend_int(NIL, number_in(fields));
  plan->custom_scan_tlist = columns_of(entry, relation->relid);
  plan->methods = &kMethods;
  return &plan->scan.plan;
}

List* order_of(PlannerInfo* root, RelOptInfo* relation, const RangeTblEntry* entry,
               const CoreScan& scan) {
  if (!has_useful_pathkeys(root, relation) || relation->reloptkind != RELOPT_BASEREL) return NIL;
  List* columns = columns_of(entry, relation->relid);
  List* keys = NIL;
  for (const SortedColumn& column : scan.sorted_by) {
    auto* key = static_cast<SortGroupClause*>(copyObjectImpl(&column.how));
    key->tleSortGroupRef = column.number;
    list_nth_node(TargetEntry, columns, column.number - 1)->ressortgroupref = column.number;
    keys = lappend(keys, key);
  }
  return truncate_useless_pathkeys(root, relation,
                                   make_pathkeys_for_sortclauses(root, keys, columns));
}

void set_paths(PlannerInfo* root, RelOptInfo* relation, ::Index index, RangeTblEntry* entry) {
  static const CustomPathMethods kMethods{kName, create_plan_node, nullptr};
  const List* fields = planning != nullptr ? scan_fields_of(entry) : NIL;
  if (fields == NIL || IS_DUMMY_REL(relation)) {
    if (next_hook != nullptr) next_hook(root, relation, index, entry);
    return;
  }
  const int number = number_in(fields);
  relation->tuples = planning->rows[number];
  relation->rows =
      clamp_row_est(relation->tuples * clauselist_selectivity(root, relation->baserestrictinfo, 0,
                                                              JOIN_INNER, nullptr));

  // The function scan's path has the costs of the expressions, and any parameters of a nested loop.
  CustomPath* path = makeNode(CustomPath);
  path->path = *static_cast<::Path*>(linitial(relation->pathlist));
  path->path.type = T_CustomPath;
  path->path.pathtype = T_CustomScan;
  path->path.rows = relation->rows;
  if (path->path.param_info != nullptr) path->path.param_info->ppi_rows = relation->rows;
  // A request takes about as long as one descent of a B-tree.
  path->path.startup_cost += random_page_cost;
  path->path.total_cost =
      path->path.startup_cost +
      relation->tuples * (cpu_tuple_cost + relation->baserestrictcost.per_tuple);
  path->path.parallel_safe = false;
  path->path.pathkeys = order_of(root, relation, entry, planning->scans[number]);
  path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  path->methods = &kMethods;
  relation->pathlist = lappend(NIL, path);
}

}  // namespace

CorePlanning::CorePlanning(std::span<const CoreScan> all_scans, std::span<const double> their_rows)
    : scans(all_scans),
      rows(their_rows),
      outer_(std::exchange(planning, this)),
      outer_merge_joins_(enable_mergejoin) {
  // The planner takes a scan's values to be spread over a table's. To find the partners of a few
  // rows, a merge join under a LIMIT would then walk the whole table.
  for (const CoreScan& scan : scans) enable_mergejoin &= !scan.page_rows || scan.limit_is_exact;
  static bool connected = false;
  if (!std::exchange(connected, true)) next_hook = std::exchange(set_rel_pathlist_hook, set_paths);
}

CorePlanning::~CorePlanning() {
  planning = outer_;
  enable_mergejoin = outer_merge_joins_;
}

}  // namespace cqap::pg::query
