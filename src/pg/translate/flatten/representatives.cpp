#include "pg/translate/flatten/representatives.h"

#include <string>

#include "pg/translate/layout/codec.h"

extern "C" {
#include <utils/builtins.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

[[noreturn]] void refuse_use_of(const Node* representative) {
  refuse("telling apart values that DISTINCT or UNION takes for equal",
         std::string("A subquery keeps one of several equal values of type ") +
             fenced(format_type_be, type_of(representative)) +
             ", and the result could depend on which.",
         "Convert the column inside the subquery.");
}

// Whether the operator gives one result for all the values that the representative stands for.
bool respects_equality(Oid comparison, Oid collation, const Node* representative) {
  if (collation != collation_of(representative)) return false;
  const Oid equality = equality_of(representative);
  return fenced(equality_ops_are_compatible, comparison, equality) ||
         fenced(get_negator, comparison) == equality;
}

// The operands of `node` in whose place the representative may stand.
Expressions safe_operands(Node* node, const Node* representative) {
  if (const auto* target = CQAP_NODE_IF(TargetEntry, node)) return {as_node(target->expr)};
  if (const auto* test = CQAP_NODE_IF(NullTest, node)) return {as_node(test->arg)};
  Expressions operands;
  if (const auto* test = CQAP_NODE_IF(OpExpr, node)) {
    if (respects_equality(test->opno, test->inputcollid, representative)) {
      operands = items_of(test->args);
    }
  } else if (const auto* any = CQAP_NODE_IF(ScalarArrayOpExpr, node)) {
    if (respects_equality(any->opno, any->inputcollid, representative)) {
      operands = {as_node(linitial(any->args))};
    }
  }
  for (Node*& operand : operands) {
    if (!same(operand, representative)) operand = without_relabeling(operand);
  }
  return operands;
}

}  // namespace

void add_representatives(Expressions& representatives, const Expressions& columns, bool is_union) {
  for (Node* column : columns) {
    if (equal_by_image(column)) continue;
    const Const* constant = CQAP_NODE_IF(Const, column);
    if (constant == nullptr) {
      find_or_add(representatives, column);
    } else if (is_union && !constant->constisnull) {
      refuse_use_of(column);  // folding would hide what the query does with a constant
    }
  }
}

void check_use_of(const Expressions& representatives, Node* expression) {
  for (Node* representative : representatives) {
    if (same(expression, representative)) continue;
    int unsafe_uses = 0;
    for (const auto [node, depth] : nodes_of(expression)) {
      Node* here = depth == 0 ? representative : pushed_down(representative, depth);
      unsafe_uses += same(node, here);
      // What a subquery outputs may be put to any use.
      if (depth > 0 && IsA(node, TargetEntry)) continue;
      for (Node* operand : safe_operands(node, here)) unsafe_uses -= same(operand, here);
    }
    if (unsafe_uses > 0) refuse_use_of(representative);
  }
}

}  // namespace cqap::pg::query
