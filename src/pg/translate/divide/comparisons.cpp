#include "pg/translate/divide/comparisons.h"

#include <array>
#include <utility>

#include "pg/translate/normalize/from_list.h"

extern "C" {
#include <access/stratnum.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {

namespace {

// The types whose Value::integer rises as their values do.
bool sorts_as_integer(Oid type) {
  constexpr std::array<Oid, 12> kTypes{INT2OID,      INT4OID,        INT8OID,   OIDOID,
                                       DATEOID,      TIMEOID,        BOOLOID,   MONEYOID,
                                       TIMESTAMPOID, TIMESTAMPTZOID, FLOAT4OID, FLOAT8OID};
  return std::ranges::count(kTypes, fenced(getBaseType, type)) > 0;
}

// An operator of the default B-tree family of its left side's type.
struct BtreeOperator {
  Comparison comparison;
  Codec left;
  Codec right;
  Ordering ordering;
};

std::optional<BtreeOperator> as_btree_operator(Oid number, Node* left, Node* right, Oid collation) {
  constexpr std::array kByStrategy{Comparison::kLess, Comparison::kLessOrEqual, Comparison::kEqual,
                                   Comparison::kGreaterOrEqual, Comparison::kGreater};
  const Oid family = fenced(lookup_type_cache, type_of(left), TYPECACHE_BTREE_OPFAMILY)->btree_opf;
  const int strategy = family == InvalidOid ? 0 : fenced(get_op_opfamily_strategy, number, family);
  if (strategy == 0) return std::nullopt;
  Oid left_input = InvalidOid;
  Oid right_input = InvalidOid;
  fenced(op_input_types, number, &left_input, &right_input);
  const Oid equality =
      fenced(get_opfamily_member, family, left_input, right_input, BTEqualStrategyNumber);
  const auto codecs = equality == InvalidOid
                          ? std::nullopt
                          : key_codecs(equality, type_of(left), type_of(right), collation);
  if (!codecs) return std::nullopt;

  BtreeOperator found{kByStrategy.at(strategy - 1), codecs->first, codecs->second, {}};
  if (found.left.kind() == DomainKind::kInteger) {
    const bool rising = sorts_as_integer(type_of(left)) && sorts_as_integer(type_of(right));
    return rising ? std::optional(found) : std::nullopt;
  }
  // The order of arrays, rows and ranges is that of their parts, which may have none or change it.
  const Oid less =
      fenced(get_opfamily_member, family, left_input, left_input, BTLessStrategyNumber);
  if (left_input != right_input || less == InvalidOid ||
      fenced(get_typtype, left_input) == TYPTYPE_PSEUDO ||
      fenced(op_volatile, less) != PROVOLATILE_IMMUTABLE) {
    return std::nullopt;
  }
  found.ordering = {fenced(get_opcode, less), collation};
  return found;
}

Comparison mirrored(Comparison comparison) {
  return static_cast<Comparison>(static_cast<int>(Comparison::kGreater) -
                                 static_cast<int>(comparison));
}

// One bound, which may be an equality.
std::optional<OrderedRange> as_bound(Oid number, Node* left, Node* right, Oid collation) {
  if (is_fixed_by_request(left)) {
    std::swap(left, right);
    number = fenced(get_commutator, number);
  }
  const std::optional<int> occurrence = safely_storable_in(without_collation(left));
  if (!occurrence || !is_fixed_by_request(right) || number == InvalidOid) return std::nullopt;
  const std::optional<BtreeOperator> found = as_btree_operator(number, left, right, collation);
  if (!found) return std::nullopt;
  const Term column{without_collation(left), found->left, occurrence};
  const Operand operand{.expression = without_collation(right), .codec = found->right};
  return OrderedRange{{{column, found->comparison, operand}}, {{column, found->ordering}}};
}

std::optional<OrderedRange> as_bound(Node* condition) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return std::nullopt;
  return as_bound(comparison->opno, as_node(linitial(comparison->args)),
                  as_node(lsecond(comparison->args)), comparison->inputcollid);
}

void extend(OrderedRange& range, const OrderedRange& more) {
  range.bounds.insert(range.bounds.end(), more.bounds.begin(), more.bounds.end());
  range.ordered.insert(range.ordered.end(), more.ordered.begin(), more.ordered.end());
}

std::optional<OrderedRange> as_row_comparison(const RowCompareExpr* rows) {
  OrderedRange range;
  for (int i = 0; i < list_length(rows->opnos); ++i) {
    const auto bound =
        as_bound(list_nth_oid(rows->opnos, i), as_node(list_nth(rows->largs, i)),
                 as_node(list_nth(rows->rargs, i)), list_nth_oid(rows->inputcollids, i));
    if (!bound) return std::nullopt;
    extend(range, *bound);
  }
  return range;
}

// Whether the condition compares the two sides of `bound` in this way.
bool compares_alike(Node* condition, const OrderedRange& bound, Comparison comparison) {
  const std::optional<OrderedRange> other = as_bound(condition);
  return other && other->bounds[0].comparison == comparison &&
         other->bounds[0].column == bound.bounds[0].column &&
         other->bounds[0].operand == bound.bounds[0].operand &&
         other->ordered[0].ordering == bound.ordered[0].ordering;
}

// a < x OR (a = x AND rest), where `a = x` may be left out beside `a <= x`.
std::optional<OrderedRange> as_keyset(const Expressions& arms, const Expressions& beside) {
  for (Node* first : arms) {
    std::optional<OrderedRange> range = as_bound(first);
    const Comparison strict = range ? range->bounds[0].comparison : Comparison::kEqual;
    if (strict != Comparison::kLess && strict != Comparison::kGreater) continue;
    const Comparison weak =
        strict == Comparison::kLess ? Comparison::kLessOrEqual : Comparison::kGreaterOrEqual;
    const bool tie_is_implied =
        std::ranges::any_of(beside, [&](Node* each) { return compares_alike(each, *range, weak); });
    Expressions on_tie;
    for (Node* arm : arms) {
      Expressions parts = conjuncts_of(arm);
      const auto ties = [&](Node* part) {
        return compares_alike(part, *range, Comparison::kEqual);
      };
      if (arm != first && (std::erase_if(parts, ties) > 0 || tie_is_implied) && !parts.empty()) {
        on_tie.push_back(conjunction_of(parts));
      }
    }
    if (on_tie.size() + 1 != arms.size()) continue;
    const std::optional<OrderedRange> rest = as_range(
        on_tie.size() == 1 ? on_tie[0] : as_node(fenced(make_orclause, list_of(on_tie))), {});
    if (!rest) return std::nullopt;
    extend(*range, *rest);
    return range;
  }
  return std::nullopt;
}

}  // namespace

std::optional<int> safely_storable_in(Node* expression) {
  const std::optional<int> occurrence = storable_in(expression);
  if (!occurrence || IsA(expression, Var)) return occurrence;
  constexpr std::array kHarmlessNodes{T_Var,      T_Const,       T_List,     T_RelabelType,
                                      T_FuncExpr, T_OpExpr,      T_CaseExpr, T_CaseWhen,
                                      T_BoolExpr, T_CollateExpr, T_NullTest, T_CoalesceExpr};
  const auto is_harmless = [&](Nested each) {
    return std::ranges::count(kHarmlessNodes, nodeTag(each.node)) > 0;
  };
  const bool safe = std::ranges::all_of(nodes_of(expression), is_harmless) &&
                    std::ranges::all_of(functions_in(expression), cannot_fail);
  return safe ? occurrence : std::nullopt;
}

bool is_fixed_by_request(Node* expression) { return entries_read_by(expression).empty(); }

std::optional<SortTerm> as_sort_term(Node* expression, Oid sort_operator) {
  Node* bare = without_collation(expression);
  const std::optional<int> occurrence = safely_storable_in(bare);
  if (!occurrence) return std::nullopt;
  const std::optional<BtreeOperator> found =
      as_btree_operator(sort_operator, expression, expression, collation_of(expression));
  if (!found) return std::nullopt;
  return SortTerm{{{bare, found->left, occurrence}, found->ordering},
                  found->comparison == Comparison::kGreater};
}

std::optional<OrderedRange> as_range(Node* condition, const Expressions& beside) {
  fenced(check_stack_depth);
  std::optional<OrderedRange> range;
  if (const auto* rows = CQAP_NODE_IF(RowCompareExpr, condition)) {
    range = as_row_comparison(rows);
  } else if (const auto* junction = CQAP_NODE_IF(BoolExpr, condition)) {
    if (junction->boolop == OR_EXPR) range = as_keyset(items_of(junction->args), beside);
  } else {
    range = as_bound(condition);
  }
  if (range && range->bounds.back().comparison == Comparison::kEqual) return std::nullopt;
  return range;
}

std::optional<std::pair<Comparison, Operand>> as_count_test(Node* condition, const Node* count) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return std::nullopt;
  const Expressions sides = items_of(comparison->args);
  const std::optional<BtreeOperator> found =
      as_btree_operator(comparison->opno, sides[0], sides[1], InvalidOid);
  if (found && same(sides[0], count) && is_fixed_by_request(sides[1])) {
    return std::pair(found->comparison, Operand{.expression = sides[1], .codec = found->right});
  }
  if (found && same(sides[1], count) && is_fixed_by_request(sides[0])) {
    return std::pair(mirrored(found->comparison),
                     Operand{.expression = sides[0], .codec = found->left});
  }
  return std::nullopt;
}

}  // namespace cqap::pg::query
