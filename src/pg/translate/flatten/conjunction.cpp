#include "pg/translate/flatten/conjunction.h"

#include <utility>

extern "C" {
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// A default is not in the tree, and may be mutable although its function is not.
bool takes_defaults(Node* node) {
  const FuncExpr* function = CQAP_NODE_IF(FuncExpr, node);
  return function != nullptr &&
         list_length(function->args) < fenced(get_func_nargs, function->funcid);
}

}  // namespace

void add_conjunct(Expressions& conditions, Node* condition) {
  // A repeated condition does no harm, so a long list is not worth quadratic time.
  constexpr std::size_t kMaxCompared = 64;
  if (conditions.size() > kMaxCompared || !contains(conditions, condition)) {
    conditions.push_back(condition);
  }
}

Node* Scan::over_table(Node* expression) const {
  return replace_columns(expression, [&](const Var& var) {
    if (columns) return (*columns)[var.varattno - 1];
    return column_like(1, var.varattno, &var);
  });
}

void Occurrence::add_filter(Node* condition) {
  for (Scan& scan : scans) add_conjunct(scan.filters, scan.over_table(condition));
}

std::string Occurrence::name_of(Node* expression) const {
  if (const Var* var = CQAP_NODE_IF(Var, expression)) {
    // A key that stands in for an output may be a column that is newer than the query.
    if (var->varattno > std::ssize(column_names))
      return name + "." + fenced(get_attname, scans[0].table, var->varattno, false);
    return name + "." + column_names[var->varattno - 1];
  }
  std::string columns;
  for (Node* column : columns_in(expression)) {
    columns += (columns.empty() ? "" : ",") + name_of(column);
  }
  return columns.empty() ? name : "f(" + columns + ")";
}

std::optional<int> storable_in(Node* expression) {
  if (const Var* var = CQAP_NODE_IF(Var, expression)) return var->varno - 1;
  std::optional<int> occurrence;
  for (const auto [node, depth] : nodes_of(expression)) {
    if (IsA(node, Param) || IsA(node, SubLink) || takes_defaults(node)) return std::nullopt;
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var == nullptr) continue;
    if (occurrence && *occurrence != var->varno - 1) return std::nullopt;
    occurrence = var->varno - 1;
  }
  if (!occurrence || fenced(contain_mutable_functions, expression)) return std::nullopt;
  return occurrence;
}

Term image_of(Node* column) { return {column, image_codec(type_of(column)), storable_in(column)}; }

Node* without_collation(Node* expression) {
  expression = without_relabeling(expression);
  while (const auto* collate = CQAP_NODE_IF(CollateExpr, expression)) {
    expression = without_relabeling(as_node(collate->arg));
  }
  return expression;
}

std::optional<Term> as_term(Node* side, const Codec& codec) {
  side = without_collation(side);
  const Term term{side, codec, storable_in(side)};
  if (term.occurrence || columns_in(side).empty()) return term;
  return std::nullopt;
}

std::optional<Equality> as_equality(Node* condition) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2 || storable_in(condition)) {
    return std::nullopt;
  }
  const Expressions sides = items_of(comparison->args);
  const auto codecs =
      key_codecs(comparison->opno, type_of(sides[0]), type_of(sides[1]), comparison->inputcollid);
  if (!codecs) return std::nullopt;
  std::optional<Term> left = as_term(sides[0], codecs->first);
  std::optional<Term> right = as_term(sides[1], codecs->second);
  if (!left || !right || left->occurrence == right->occurrence) return std::nullopt;
  if (!left->occurrence) std::swap(left, right);
  return Equality{*left, *right};
}

}  // namespace cqap::pg::query
