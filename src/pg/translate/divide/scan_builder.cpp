#include "pg/translate/divide/scan_builder.h"

#include <utility>

#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/normalize/outer_references.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
}

namespace cqap::pg::query {
namespace {

RangeTblEntry* placeholder() {
  RangeTblEntry* entry = CQAP_NEW_NODE(RangeTblEntry);
  entry->rtekind = RTE_RESULT;
  entry->eref = fenced(makeAlias, "index_output", NIL);
  return entry;
}

}  // namespace

ScanBuilder::ScanBuilder(Query* level, bool wrapped)
    : index_(list_length(level->rtable) + 1), columns_(select_from(nullptr, nullptr)) {
  append(level->rtable, placeholder());
  if (wrapped) wrapper_ = select_from(placeholder(), nullptr);
}

Node* ScanBuilder::inner_column(const ScanColumn& column, Oid collation, const std::string& name) {
  const int position = intern(scan_.columns, column);
  Node* var = as_node(fenced(makeVar, wrapper_ != nullptr ? 1 : index_, position + 1, column.type,
                             -1, collation, 0));
  if (position == list_length(columns_->targetList)) add_target(columns_, var, name.c_str());
  scan_.wants_total |= column.kind == ScanColumn::Kind::kTotal;
  return var;
}

Node* ScanBuilder::inner_number(ScanColumn::Kind kind, const std::string& name) {
  return inner_column({.kind = kind, .type = INT8OID}, InvalidOid, name);
}

Node* ScanBuilder::exported(Node* inner) {
  if (wrapper_ == nullptr) return inner;
  const std::size_t number = outputs_of(wrapper_).size() + 1;
  add_target(wrapper_, inner, ("column" + std::to_string(number)).c_str());
  move_junk_to_end(wrapper_);
  return column_like(index_, static_cast<int>(number), inner);
}

void ScanBuilder::finish(Query* level, const std::vector<CoreQuery>& cores, int core, Node* limit,
                         Node* offset, std::vector<CoreScan>& scans) {
  if (scan_.columns.empty()) inner_number(ScanColumn::Kind::kPosition, "position");
  scan_.core = core;
  scan_.operands = operands_of_request(cores, core);
  ScanCall call{static_cast<int>(scans.size()), limit, offset, {}};
  for (const Operand& operand : scan_.operands) call.operands.push_back(operand.expression);
  scan_.is_correlated = is_correlated(list_of({as_node(list_of(call.operands)), limit, offset}));
  make_scan_entry(wrapper_ != nullptr ? entry_of(wrapper_, 1) : entry_of(level, index_), call,
                  columns_->targetList);
  if (wrapper_ != nullptr) *entry_of(level, index_) = *subquery_entry(wrapper_);
  scans.push_back(std::move(scan_));
}

}  // namespace cqap::pg::query
