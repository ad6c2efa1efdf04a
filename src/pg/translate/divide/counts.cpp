#include "pg/translate/divide/counts.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <utils/fmgroids.h>
}

namespace cqap::pg::query {
namespace {

Expressions counts_in(const Query* select) {
  Expressions counts;
  for (const auto [node, depth] : nodes_of(upper_expressions(select))) {
    if (depth == 0 && IsA(node, Aggref)) find_or_add(counts, node);
  }
  return counts;
}

Node* argument_of(const Aggref* count) {
  return as_node(linitial_node(TargetEntry, count->args)->expr);
}

Node* replace_counts(void* clause, const std::function<Node*(const Aggref*)>& replacement) {
  return replace_nodes(clause, [&](Node* node, int depth) {
    return depth == 0 && IsA(node, Aggref) ? replacement(castNode(Aggref, node)) : nullptr;
  });
}

Aggref* without_arguments(const Aggref* count) {
  Aggref* bare = copy_of(count);
  bare->aggfnoid = F_COUNT_;
  bare->aggstar = true;
  bare->args = bare->aggargtypes = bare->aggdistinct = bare->aggorder = NIL;
  bare->inputcollid = InvalidOid;
  return bare;
}

// count(1) is count(*).
void drop_constant_arguments(Query* select) {
  for (const auto [node, depth] : nodes_of(upper_expressions(select))) {
    Aggref* count = CQAP_NODE_IF(Aggref, node);
    if (count == nullptr || depth > 0 || count->aggstar || count->aggdistinct != NIL) continue;
    const Const* constant = CQAP_NODE_IF(Const, argument_of(count));
    if (constant != nullptr && !constant->constisnull) *count = *without_arguments(count);
  }
}

// Whether each group is one combination of the values of `columns`, which the core can tell apart,
// and the arm's remaining conditions keep or drop whole groups.
bool groups_by_images(const Query* select, const Expressions& columns, const Division& division,
                      const Arm& arm) {
  const Expressions keys =
      items_of(fenced(get_sortgrouplist_exprs, select->groupClause, select->targetList));
  Expressions values;
  for (Node* column : columns) {
    Node* value = arm.columns[position_of(division.columns, column)];
    if (!contains(keys, column) || !IsA(value, Var) || !equal_by_image(value)) return false;
    values.push_back(value);
  }
  return std::ranges::all_of(columns_in(list_of(arm.conditions)),
                             [&](Node* column) { return contains(values, column); });
}

// If the query's only count is of a column, the core can leave out that column's NULLs, and its
// duplicates if need be. Then the rows are counted with count(*), and the column is not listed.
void count_rows_instead(Division& division, std::vector<Arm>& arms, const Aggref* count) {
  if (count->aggstar || count->aggfilter != nullptr || !IsA(argument_of(count), Var)) return;
  Query* select = copy_of(division.select);
  const auto star = [](const Aggref* each) { return as_node(without_arguments(each)); };
  select->targetList = castNode(List, replace_counts(select->targetList, star));
  select->havingQual = replace_counts(select->havingQual, star);
  const Expressions columns = columns_in(upper_expressions(select));
  const int counted = position_of(division.columns, argument_of(count));
  const bool distinct = count->aggdistinct != NIL;

  const auto fits = [&](const Arm& arm) {
    Node* column = arm.columns[counted];
    // A group that has only NULLs must still appear, with a count of 0.
    if (!IsA(column, Var) || (select->groupClause != NIL && !arm.excludes_null(column))) {
      return false;
    }
    return !distinct || (arms.size() == 1 && distinct_codec(column) &&
                         groups_by_images(select, columns, division, arm));
  };
  if (!std::ranges::all_of(arms, fits)) return;

  for (Arm& arm : arms) {
    Node* column = arm.columns[counted];
    Expressions kept;
    for (Node* each : columns) kept.push_back(arm.columns[position_of(division.columns, each)]);
    arm.columns = kept;
    if (!arm.excludes_null(column)) {
      Term term = image_of(column);
      if (distinct) term.codec = distinct_codec(column).value();
      arm.not_null.push_back(term);
    }
    if (!distinct) continue;
    for (Occurrence& occurrence : arm.occurrences) occurrence.counts_duplicates = false;
    arm.bag_identity.clear();
    arm.set_identity = kept;
    arm.set_identity.push_back(column);
    arm.may_overlap = false;
  }
  division.select = select;
  division.columns = columns;
}

// The terms that tell the arm's rows apart, if the core can count them and each row of the join
// then goes into just one row of output.
std::optional<std::vector<Term>> counted_terms(const Arm& arm) {
  if (arm.may_overlap) return std::nullopt;
  std::vector<Term> terms;
  for (Node* expression : arm.set_identity) {
    if (columns_in(expression).empty()) continue;
    const std::optional<int> occurrence = storable_in(expression);
    const std::optional<Codec> codec = distinct_codec(expression);
    if (!occurrence || !codec) return std::nullopt;
    terms.push_back({expression, *codec, occurrence});
  }
  for (const Expressions* needed : {&arm.columns, &arm.conditions}) {
    for (Node* column : columns_in(list_of(*needed))) {
      const Term image = image_of(column);
      if (!arm.occurrences[image.occurrence.value()].counts_duplicates &&
          std::ranges::count(terms, image) == 0) {
        return std::nullopt;
      }
    }
  }
  return terms;
}

// coalesce(sum(weight) FILTER (WHERE the count would take the row), 0), back in a bigint.
Node* weighted(const Aggref* count, Node* weight) {
  Expressions conditions;
  if (count->aggfilter != nullptr) conditions.push_back(as_node(count->aggfilter));
  if (!count->aggstar) conditions.push_back(is_not_null(argument_of(count)));
  Aggref* sum = without_arguments(count);
  sum->aggfnoid = F_SUM_INT8;
  sum->aggtype = NUMERICOID;
  sum->aggstar = false;
  sum->aggargtypes = fenced(lappend_oid, NIL, INT8OID);
  append(sum->args, fenced(makeTargetEntry, reinterpret_cast<Expr*>(weight), 1, nullptr, false));
  if (!conditions.empty()) sum->aggfilter = reinterpret_cast<Expr*>(conjunction_of(conditions));

  CoalesceExpr* total = CQAP_NEW_NODE(CoalesceExpr);
  total->coalescetype = INT8OID;
  total->args = list_of({call_of(F_INT8_NUMERIC, {as_node(sum)}),
                         folded(call_of(F_INT8_INT4, {integer_constant(0)}))});
  total->location = -1;
  return as_node(total);
}

}  // namespace

bool prepare_counts(Division& division, std::vector<Arm>& arms) {
  drop_constant_arguments(division.select);
  Expressions counts = counts_in(division.select);
  if (counts.size() == 1) {
    count_rows_instead(division, arms, castNode(Aggref, counts[0]));
    counts = counts_in(division.select);
  }
  if (std::ranges::all_of(counts,
                          [](Node* c) { return castNode(Aggref, c)->aggdistinct != NIL; })) {
    return false;
  }
  for (Arm& arm : arms) {
    const std::optional<std::vector<Term>> terms = counted_terms(arm);
    division.counts_by_identity |= !terms;
    if (terms) arm.counted = *terms;
  }
  if (division.counts_by_identity) {
    for (Arm& arm : arms) arm.counted.clear();
  }
  return true;
}

bool counts_all_rows(Node* expression) {
  const Aggref* count = CQAP_NODE_IF(Aggref, expression);
  return count != nullptr && count->aggstar && count->aggfilter == nullptr;
}

Node* with_weighted_counts(Node* clause, Node* weight) {
  return replace_counts(clause, [&](const Aggref* count) {
    return count->aggdistinct != NIL ? as_node(copy_of(count)) : weighted(count, weight);
  });
}

}  // namespace cqap::pg::query
