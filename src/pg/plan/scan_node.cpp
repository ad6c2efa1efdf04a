#include "pg/plan/scan_node.h"

#include <array>
#include <string>

#include "pg/catalog/typed_function.h"
#include "pg/compat/explain.h"
#include "pg/compat/permissions.h"
#include "pg/fence.h"
#include "pg/plan/scan_source.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <executor/executor.h>
#include <miscadmin.h>
#include <nodes/extensible.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
#include <utils/tuplestore.h>
}

// The executor calls these functions, so they are outside the fence except where they use `entry`.

namespace cqap::pg {
namespace {

// The items of custom_private. Those from kFormText on are only in the scan of a level.
enum Private : std::uint8_t { kDefinition, kFunction, kFormText, kShapeHash, kHash };

std::uint32_t private_number(const CustomScanState* node, Private item) {
  return intVal(list_nth(castNode(CustomScan, node->ss.ps.plan)->custom_private, item));
}

// Enough to spread the cost of a call into the index, and few enough to stay in the first cache.
constexpr std::size_t kRunLength = 128;

struct Scan {
  CustomScanState node;
  List* arguments;               // ExprStates
  NullableDatum* parameters;     // their values in this request
  ExprContext* request_context;  // its memory lasts until the next request
  ScanSource* source;            // owned; deleted with the executor's memory
  MemoryContextCallback cleanup;
  ResultRows* rows;  // null before a request has started and after its last row
  bool is_exhausted;

  // A scan of one column takes a run of rows at a time. Their memory is the run's.
  NullableDatum* run;
  ExprContext* run_context;
  const NullableDatum* next_in_run;
  const NullableDatum* end_of_run;
  bool passes_rows_on;  // it has no condition, projection or store

  // The rows so far, if the executor may read them backwards or again.
  Tuplestorestate* store;
  TupleTableSlot* stored_row;
};

Scan* scan_of(CustomScanState* node) { return reinterpret_cast<Scan*>(node); }

ScanSource* make_source(CustomScanState* node) {
  const List* items = castNode(CustomScan, node->ss.ps.plan)->custom_private;
  if (list_length(items) <= kFormText) {
    const Oid function = private_number(node, kFunction);
    call([&] {
      const AclResult allowed =
          compat::object_privilege(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
      if (allowed != ACLCHECK_OK) aclcheck_error(allowed, OBJECT_FUNCTION, get_func_name(function));
    });
    TupleDesc columns = node->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
    return typed_function_source(private_number(node, kDefinition), columns).release();
  }
  return level_source(known_form(strVal(list_nth(items, kFormText)),
                                 private_number(node, kShapeHash), private_number(node, kHash)))
      .release();
}

void begin_scan(CustomScanState* node, EState* executor, int flags) {
  Scan* scan = scan_of(node);
  scan->arguments =
      ExecInitExprList(castNode(CustomScan, node->ss.ps.plan)->custom_exprs, &node->ss.ps);
  scan->parameters =
      static_cast<NullableDatum*>(palloc(list_length(scan->arguments) * sizeof(NullableDatum)));
  scan->request_context = CreateExprContext(executor);
  if ((flags & EXEC_FLAG_BACKWARD) != 0) {
    scan->store = tuplestore_begin_heap(true, false, work_mem);
    scan->stored_row = ExecInitExtraTupleSlot(
        executor, node->ss.ss_ScanTupleSlot->tts_tupleDescriptor, &TTSOpsMinimalTuple);
  }
  if (node->ss.ss_ScanTupleSlot->tts_tupleDescriptor->natts == 1) {
    scan->run = static_cast<NullableDatum*>(palloc(kRunLength * sizeof(NullableDatum)));
    scan->run_context = CreateExprContext(executor);
  }
  scan->passes_rows_on =
      node->ss.ps.qual == nullptr && node->ss.ps.ps_ProjInfo == nullptr && scan->store == nullptr;
  scan->source = entry([&] { return make_source(node); });
  scan->cleanup = {[](void* source) { delete static_cast<ScanSource*>(source); }, scan->source,
                   nullptr};
  MemoryContextRegisterResetCallback(executor->es_query_cxt, &scan->cleanup);
}

void start_request(Scan* scan) {
  MemoryContext caller = MemoryContextSwitchTo(scan->request_context->ecxt_per_tuple_memory);
  const int count = list_length(scan->arguments);
  for (int i = 0; i < count; ++i) {
    NullableDatum& parameter = scan->parameters[i];
    parameter.value = ExecEvalExpr(static_cast<ExprState*>(list_nth(scan->arguments, i)),
                                   scan->request_context, &parameter.isnull);
  }
  Snapshot snapshot = scan->node.ss.ps.state->es_snapshot;
  const bool is_active = ActiveSnapshotSet() && GetActiveSnapshot() == snapshot;
  if (!is_active) PushActiveSnapshot(snapshot);
  scan->rows = entry([&] { return &scan->source->open(Datums(scan->parameters, count)); });
  if (!is_active) PopActiveSnapshot();
  MemoryContextSwitchTo(caller);
}

void end_request(Scan* scan) {
  scan->rows = nullptr;
  scan->next_in_run = scan->end_of_run;
  entry([&] { scan->source->close(); });
}

void take_from_run(Scan* scan, TupleTableSlot* slot) {
  slot->tts_values[0] = scan->next_in_run->value;
  slot->tts_isnull[0] = scan->next_in_run->isnull;
  ++scan->next_in_run;
}

bool read_value(Scan* scan, TupleTableSlot* slot) {
  if (scan->next_in_run == scan->end_of_run) {
    ResetExprContext(scan->run_context);
    MemoryContext caller = MemoryContextSwitchTo(scan->run_context->ecxt_per_tuple_memory);
    const std::size_t count = entry([&] {
      return scan->rows->next_values({scan->run, kRunLength});
    });
    MemoryContextSwitchTo(caller);
    if (count == 0) return false;
    scan->next_in_run = scan->run;
    scan->end_of_run = scan->run + count;
  }
  take_from_run(scan, slot);
  return true;
}

bool read_row(Scan* scan, TupleTableSlot* slot) {
  MemoryContext caller =
      MemoryContextSwitchTo(scan->node.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
  const bool found = entry([&] { return scan->rows->next(slot->tts_values, slot->tts_isnull); });
  MemoryContextSwitchTo(caller);
  return found;
}

// Fills the scan's slot with the request's next row, if there is one.
bool pull_row(Scan* scan, TupleTableSlot* slot) {
  if (scan->is_exhausted) return false;
  if (scan->rows == nullptr) start_request(scan);
  const bool found = scan->run != nullptr ? read_value(scan, slot) : read_row(scan, slot);
  if (found) {
    ExecStoreVirtualTuple(slot);
  } else {
    scan->is_exhausted = true;
    end_request(scan);
  }
  return found;
}

// The same in either direction, as a Material node does it.
bool pull_stored_row(Scan* scan, TupleTableSlot* slot) {
  const bool forward = ScanDirectionIsForward(scan->node.ss.ps.state->es_direction);
  // The store counts its last row as not yet read until it has been read past.
  if (!forward && tuplestore_ateof(scan->store) && !scan->is_exhausted &&
      !tuplestore_advance(scan->store, false))
    return false;
  if ((!forward || !tuplestore_ateof(scan->store)) &&
      tuplestore_gettupleslot(scan->store, forward, false, scan->stored_row)) {
    ExecCopySlot(slot, scan->stored_row);
    return true;
  }
  if (!forward || !pull_row(scan, slot)) return false;
  tuplestore_puttupleslot(scan->store, slot);
  return true;
}

// ExecScan will not do: during EvalPlanQual it takes a node with no table for a pushed-down join.
[[gnu::noinline]] TupleTableSlot* find_row(CustomScanState* node) {
  Scan* scan = scan_of(node);
  TupleTableSlot* slot = node->ss.ss_ScanTupleSlot;
  ExprContext* context = node->ss.ps.ps_ExprContext;
  for (;;) {
    CHECK_FOR_INTERRUPTS();
    ExecClearTuple(slot);
    ResetExprContext(context);
    if (!(scan->store != nullptr ? pull_stored_row(scan, slot) : pull_row(scan, slot)))
      return nullptr;
    context->ecxt_scantuple = slot;
    if (ExecQual(node->ss.ps.qual, context))
      return node->ss.ps.ps_ProjInfo != nullptr ? ExecProject(node->ss.ps.ps_ProjInfo) : slot;
    InstrCountFiltered1(node, 1);
  }
}

// Within a run, the slot still has the row before, and only its value has to change. That does not
// hold once the parent has cleared the slot, or has made it own a copy.
TupleTableSlot* next_row(CustomScanState* node) {
  Scan* scan = scan_of(node);
  TupleTableSlot* slot = node->ss.ss_ScanTupleSlot;
  if (scan->next_in_run == scan->end_of_run || !scan->passes_rows_on || TTS_EMPTY(slot) ||
      TTS_SHOULDFREE(slot))
    return find_row(node);
  take_from_run(scan, slot);
  return slot;
}

void rescan(CustomScanState* node) {
  Scan* scan = scan_of(node);
  ExecClearTuple(node->ss.ss_ScanTupleSlot);
  if (scan->store != nullptr && node->ss.ps.chgParam == nullptr) {
    tuplestore_rescan(scan->store);
    return;
  }
  if (scan->store != nullptr) tuplestore_clear(scan->store);
  end_request(scan);
  ResetExprContext(scan->request_context);
  scan->is_exhausted = false;
}

void end_scan(CustomScanState* node) {
  Scan* scan = scan_of(node);
  end_request(scan);
  if (scan->store != nullptr) tuplestore_end(scan->store);
}

void explain_scan(CustomScanState* node, List* /*ancestors*/, ExplainState* output) {
  const char* name = entry([&] {
    const std::string found = index_name(private_number(node, kDefinition));
    return call([&] { return pstrdup(found.c_str()); });
  });
  ExplainPropertyText("Index", name, output);
  if (!output->analyze) return;
  const ScanCounters& counters = scan_of(node)->source->counters();
  const auto show = [&](const char* label, std::int64_t count) {
    if (count > 0 || output->format != EXPLAIN_FORMAT_TEXT)
      ExplainPropertyInteger(label, nullptr, count, output);
  };
  static constexpr std::array kPaths{"Stored Requests", "Direct Requests", "PANDA Requests"};
  for (std::size_t path = 0; path < kPaths.size(); ++path)
    show(kPaths[path], counters.requests[path]);
  show("Work", counters.work);
  show("Plain SQL Requests", counters.plain_requests);
  if (counters.plain_requests > 0)
    ExplainPropertyText("Plain SQL Reason", counters.reason.c_str(), output);
}

constexpr CustomExecMethods kExecutorMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "cqap";
  methods.BeginCustomScan = begin_scan;
  methods.ExecCustomScan = next_row;
  methods.EndCustomScan = end_scan;
  methods.ReScanCustomScan = rescan;
  methods.ExplainCustomScan = explain_scan;
  return methods;
}();

Node* make_state(CustomScan* /*plan*/) {
  auto* scan = static_cast<Scan*>(palloc0(sizeof(Scan)));
  NodeSetTag(scan, T_CustomScanState);
  scan->node.methods = &kExecutorMethods;
  return reinterpret_cast<Node*>(scan);
}

constexpr CustomScanMethods kPlanMethods{"cqap", make_state};

List* with_number(List* items, std::uint32_t number) {
  return lappend(items, makeInteger(static_cast<int>(number)));
}

}  // namespace

List* form_for_plan(KnownForm& form) {
  const char* text = form.text();
  return call([&] {
    return with_number(with_number(lappend(NIL, makeString(pstrdup(text))), form.shape_hash()),
                       form.hash());
  });
}

void set_scan_source(CustomScan* scan, Oid definition, Oid function, List* form) {
  scan->methods = &kPlanMethods;
  scan->custom_private = list_concat(with_number(with_number(NIL, definition), function), form);
}

void register_scan_node() {
  call([] { RegisterCustomScanMethods(&kPlanMethods); });
}

}  // namespace cqap::pg
