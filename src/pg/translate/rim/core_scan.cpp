#include "pg/translate/rim/core_scan.h"

#include <algorithm>

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
}

namespace cqap::pg::query {
namespace {

// It keeps the planner from folding the row into a constant. No statement can have one of its type.
Node* scan_marker() {
  Param* marker = CQAP_NEW_NODE(Param);
  marker->paramkind = PARAM_EXTERN;
  marker->paramtype = INTERNALOID;
  marker->paramtypmod = -1;
  marker->location = -1;
  return as_node(marker);
}

Node* or_null(Node* count) {
  return count != nullptr ? count : as_node(fenced(makeNullConst, INT8OID, -1, InvalidOid));
}

}  // namespace

bool CoreScan::takes_only_values() const {
  return std::ranges::all_of(
      operands, [](const Operand& operand) { return operand.kind == Operand::Kind::kValue; });
}

AnswerOptions CoreScan::options() const {
  AnswerOptions options{.total = wants_total, .counted_atoms = counted_atoms};
  if (only_total || only_first_row) options.first_rows = only_total ? 0 : 1;
  if (order) options.order = *order;
  return options;
}

void make_scan_entry(RangeTblEntry* entry, const ScanCall& scan, List* columns) {
  Expressions fields = {scan_marker(), integer_constant(scan.number), or_null(scan.limit),
                        or_null(scan.offset)};
  fields.insert(fields.end(), scan.operands.begin(), scan.operands.end());
  RangeTblFunction* function = CQAP_NEW_NODE(RangeTblFunction);
  function->funcexpr = copy_of(row_of(fields));
  function->funccolcount = list_length(columns);
  for (const TargetEntry* column : items_of<TargetEntry>(columns)) {
    append(function->funccolnames, fenced(makeString, column->resname));
    function->funccoltypes = fenced(lappend_oid, function->funccoltypes, type_of(column->expr));
    function->funccoltypmods = fenced(lappend_int, function->funccoltypmods, -1);
    function->funccolcollations =
        fenced(lappend_oid, function->funccolcollations, collation_of(column->expr));
  }
  entry->rtekind = RTE_FUNCTION;
  entry->functions = list_of({as_node(function)});
  entry->eref = fenced(makeAlias, "index_output", copy_of(function->funccolnames));
  entry->inFromCl = true;
}

void set_scan_operands(RangeTblEntry* entry, const Expressions& operands) {
  Expressions fields = items_of(scan_fields_of(entry));
  fields.resize(kLimitField + 2);
  fields.insert(fields.end(), operands.begin(), operands.end());
  linitial_node(RangeTblFunction, entry->functions)->funcexpr = copy_of(row_of(fields));
}

List* scan_fields_of(const RangeTblEntry* entry) {
  if (entry->rtekind != RTE_FUNCTION || entry->functions == NIL) return NIL;
  const auto* row =
      CQAP_NODE_IF(RowExpr, linitial_node(RangeTblFunction, entry->functions)->funcexpr);
  if (row == nullptr || row->args == NIL) return NIL;
  const Param* marker = CQAP_NODE_IF(Param, linitial(row->args));
  return marker != nullptr && marker->paramtype == INTERNALOID ? row->args : NIL;
}

std::optional<ScanCall> scan_call_of(const RangeTblEntry* entry) {
  const Expressions fields = items_of(scan_fields_of(entry));
  if (fields.empty()) return std::nullopt;
  return ScanCall{DatumGetInt32(castNode(Const, fields[1])->constvalue),
                  fields[kLimitField],
                  fields[kLimitField + 1],
                  {fields.begin() + kLimitField + 2, fields.end()}};
}

}  // namespace cqap::pg::query
