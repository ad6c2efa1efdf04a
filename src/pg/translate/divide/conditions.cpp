#include "pg/translate/divide/conditions.h"

#include <utility>

#include "base/interrupts.h"
#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/divide/lookups.h"
#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/outer_references.h"
#include "pg/translate/normalize/subqueries.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <parser/parse_coerce.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {

namespace {

// A column, and the codec for values that `equality` compares with it from the right.
struct Compared {
  Term column;
  Codec other;
};

std::optional<Compared> as_compared(Node* column, Oid equality, Oid other_type, Oid collation) {
  if (equality == InvalidOid) return std::nullopt;
  const auto codecs = key_codecs(equality, type_of(column), other_type, collation);
  const std::optional<Term> term = codecs ? as_term(column, codecs->first) : std::nullopt;
  if (!term || !term->occurrence) return std::nullopt;
  return Compared{*term, codecs->second};
}

// `column` op `value`, with the column on the left whichever way it was written.
struct Sides {
  Node* column;
  Node* value;
  Oid comparison;
  Oid collation;
};

std::optional<Sides> sides_of(Node* condition) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return std::nullopt;
  Sides sides{as_node(linitial(comparison->args)), as_node(lsecond(comparison->args)),
              comparison->opno, comparison->inputcollid};
  if (is_fixed_by_request(sides.column)) {
    std::swap(sides.column, sides.value);
    sides.comparison = fenced(get_commutator, sides.comparison);
  }
  if (sides.comparison == InvalidOid || !is_fixed_by_request(sides.value)) return std::nullopt;
  return sides;
}

// `column` = ANY (array), or with `negated`, `column` <> ALL (array).
std::optional<Access> as_array_test(Node* condition, bool negated) {
  const auto* test = CQAP_NODE_IF(ScalarArrayOpExpr, condition);
  if (test == nullptr || test->useOr == negated) return std::nullopt;
  Node* array = as_node(lsecond(test->args));
  const std::optional<Compared> compared = as_compared(
      as_node(linitial(test->args)), negated ? fenced(get_negator, test->opno) : test->opno,
      fenced(get_base_element_type, type_of(array)), test->inputcollid);
  if (!compared || !is_fixed_by_request(array)) return std::nullopt;
  return Access{compared->column, {Operand::Kind::kArray, array, compared->other, 0, false}};
}

class ConditionSorter {
 public:
  ConditionSorter(Arm& arm, Cores& cores) : arm_(arm), cores_(cores) {}

  // Each of these returns whether it has taken the condition.

  bool take_filter_or_equality(Node* condition) {
    if (const std::optional<int> occurrence = storable_in(condition)) {
      arm_.occurrences[*occurrence].add_filter(condition);
      return true;
    }
    const std::optional<Equality> equality = as_equality(condition);
    if (equality && equality->right.occurrence) {
      arm_.equalities.push_back(*equality);
      return true;
    }
    if (const std::optional<Sides> sides = sides_of(condition)) {
      const std::optional<Compared> compared =
          as_compared(sides->column, sides->comparison, type_of(sides->value), sides->collation);
      if (compared) arm_.add_access(compared->column, value_of(sides->value, compared->other));
      return compared.has_value();
    }
    return take_access(as_array_test(condition, false));
  }

  bool take_subquery(Node* condition) {
    const auto* link = CQAP_NODE_IF(SubLink, condition);
    return link != nullptr && take_access(as_subquery_test(link, true));
  }

  bool take_exclusion(Node* condition) {
    std::optional<Access> test;
    bool null_rejects = true;
    if (Node* negated = negated_by(condition)) {
      const auto* link = CQAP_NODE_IF(SubLink, negated);
      test = link != nullptr ? as_subquery_test(link, false) : as_array_test(negated, false);
      null_rejects = link == nullptr || link->subLinkType != EXISTS_SUBLINK;
    } else if (const std::optional<Sides> sides = sides_of(condition)) {
      const std::optional<Compared> compared =
          as_compared(sides->column, fenced(get_negator, sides->comparison), type_of(sides->value),
                      sides->collation);
      if (compared) test = {compared->column, value_of(sides->value, compared->other)};
    } else {
      test = as_array_test(condition, true);
    }
    if (!test || !safely_storable_in(test->column.expression)) return false;
    // The rim can probe for each row, where the core would go through the whole of a join each
    // time.
    if (!null_rejects && !cores_.varies(test->operand) && is_join(test->operand)) return false;
    arm_.exclusions.push_back({test->column, test->operand, null_rejects});
    return true;
  }

  bool take_range(Node* condition, const Expressions& beside) {
    const std::optional<OrderedRange> range = as_range(condition, beside);
    const auto is_admitted = [&](const OrderedTerm& each) { return cores_.admits(each.ordering); };
    if (!range || !std::ranges::all_of(range->ordered, is_admitted)) return false;
    arm_.ranges.push_back(range->bounds);
    arm_.ordered.insert(arm_.ordered.end(), range->ordered.begin(), range->ordered.end());
    return true;
  }

 private:
  bool take_access(const std::optional<Access>& access) {
    if (access) arm_.add_access(access->column, access->operand);
    return access.has_value();
  }

  bool is_join(const Operand& operand) const {
    const CoreQuery& core = cores_.all()[operand.core];
    return core.arms.size() > 1 || core.arms[0].tables() > 1 || !core.having.empty();
  }

  static Operand value_of(Node* value, const Codec& codec) {
    return {.expression = without_relabeling(value), .codec = codec};
  }

  // Where the subquery compares with a column that an argument fixes, it reads the argument
  // instead. That often leaves it tied to the arm by one column alone.
  const SubLink* with_arguments_for_columns(const SubLink* link) const {
    if (columns_in(as_node(copy_of(link))).size() < 2) return link;
    const auto argument_for = [&](const Var& var) {
      for (const auto& [column, operand] : arm_.accesses) {
        if (operand.kind == Operand::Kind::kValue && same(column.expression, &var) &&
            has_own_equality(column) && equal_by_image(column.expression)) {
          if (Node* value = in_type_of(var, operand.expression)) return value;
        }
      }
      return as_node(copy_of(&var));
    };
    return castNode(SubLink, replace_columns(copy_of(link), argument_for));
  }

  // The value with the column's type and collation, if that takes no conversion. Else null.
  static Node* in_type_of(const Var& column, Node* value) {
    if (type_of(value) == column.vartype && collation_of(value) == column.varcollid) return value;
    if (!fenced(IsBinaryCoercible, type_of(value), column.vartype)) return nullptr;
    return as_node(fenced(makeRelabelType, reinterpret_cast<Expr*>(value), column.vartype, -1,
                          column.varcollid, COERCE_IMPLICIT_CAST));
  }

  // A set that is excluded may be far larger than the answer, so PostgreSQL never lists one.
  std::optional<Access> as_subquery_test(const SubLink* link, bool may_be_listed) const {
    const std::optional<SetTest> test = as_set_test(with_arguments_for_columns(link));
    if (!test) return std::nullopt;
    const std::optional<Compared> compared = as_compared(
        test->column, test->equality, type_of(outputs_of(test->values)[0]->expr), test->collation);
    if (!compared) return std::nullopt;
    std::optional<Operand> operand;
    // To unnest, a NULL array is empty, and to NOT IN it is unknown.
    if (Node* array = may_be_listed ? array_unnested_by(test->values) : nullptr) {
      operand = {Operand::Kind::kArray, array, compared->other, 0, false};
    } else {
      operand = cores_.set_of(test->values, compared->other);
    }
    if (!operand && may_be_listed && link->subLinkType == ANY_SUBLINK) {
      operand = array_of(test->values, compared->other);
    }
    if (!operand) return std::nullopt;
    return Access{compared->column, *operand};
  }

  Arm& arm_;
  Cores& cores_;
};

// A scalar subquery becomes a core if it cannot have two rows. Otherwise PostgreSQL runs it, and
// raises its own error if it has.
void look_up_scalar_subqueries(Arm& arm, Cores& cores) {
  for (auto& [column, operand] : arm.accesses) {
    const auto* link = CQAP_NODE_IF(SubLink, operand.expression);
    if (operand.kind != Operand::Kind::kValue || link == nullptr ||
        link->subLinkType != EXPR_SUBLINK ||
        has_outer_references(castNode(Query, link->subselect))) {
      continue;
    }
    const std::optional<Operand> set =
        cores.set_of(castNode(Query, link->subselect), operand.codec);
    if (set && set->single) operand = *set;
  }
}

// SQL tests the conditions on parameters alone before it computes what a column is compared with,
// so that `$1 <> 0` protects `x = 10 / $1`. An operand must then be computed only if they hold.
void guard_operands(Arm& arm) {
  Expressions guards = arm.conditions;
  std::erase_if(guards, [](Node* condition) { return !is_fixed_by_request(condition); });
  const auto guard = [&](Operand& operand) {
    if (guards.empty() || operand.kind == Operand::Kind::kCore || IsA(operand.expression, Param))
      return;
    operand.expression =
        case_of({{conjunction_of(guards), operand.expression}}, null_like(operand.expression));
  };
  for (Access& access : arm.accesses) guard(access.operand);
  for (ExcludedValues& exclusion : arm.exclusions) guard(exclusion.operand);
  for (std::vector<RangeBound>& range : arm.ranges) {
    for (RangeBound& bound : range) guard(bound.operand);
  }
}

// Rows that agree in a key agree in all that it determines, which then need not tell them apart.
void reduce_identity(Arm& arm) {
  for (std::size_t i = arm.set_identity.size(); i-- > 0;) {
    Expressions others = arm.set_identity;
    others.erase(others.begin() + i);
    // The arms of a union must keep their identities alike.
    if (!arm.may_overlap && !is_fixed_by_request(arm.set_identity[i]) &&
        Determined(arm, others).includes_value(arm.set_identity[i])) {
      arm.set_identity = others;
    }
  }
}

}  // namespace

Arm sort_conditions(Conjunction conjunction, std::size_t needed, Cores& cores) {
  Arm arm;
  static_cast<Conjunction&>(arm) = std::move(conjunction);
  ConditionSorter sorter(arm, cores);
  const auto take = [&](const auto& taker) {
    Expressions left;
    for (Node* condition : Expressions(arm.conditions)) {
      check_interrupts();
      if (!taker(condition)) left.push_back(condition);
    }
    arm.conditions = left;
  };
  take([&](Node* condition) { return sorter.take_filter_or_equality(condition); });
  look_up_scalar_subqueries(arm, cores);
  take([&](Node* condition) { return sorter.take_subquery(condition); });
  reduce_identity(arm);
  take_out_lookups(arm, needed, cores);
  take([&](Node* condition) {
    return sorter.take_exclusion(condition) || sorter.take_range(condition, arm.conditions);
  });
  guard_operands(arm);
  return arm;
}

std::optional<Operand> array_of(Query* values, const Codec& codec) {
  if (fenced(get_array_type, type_of(outputs_of(values)[0]->expr)) == InvalidOid)
    return std::nullopt;
  return Operand{Operand::Kind::kArray, sublink_of(ARRAY_SUBLINK, values), codec, 0, false};
}

}  // namespace cqap::pg::query
