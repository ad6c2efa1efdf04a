#include "pg/translate/divide/aggregates.h"

#include <array>

#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/divide/scan_builder.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/normalize.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

using Function = Aggregate::Function;

constexpr std::array<Oid, 3> kIntegerSums{F_SUM_INT2, F_SUM_INT4, F_SUM_INT8};
constexpr std::array<Oid, 3> kIntegerAverages{F_AVG_INT2, F_AVG_INT4, F_AVG_INT8};

Node* argument_of(const Aggref* call) {
  return as_node(linitial_node(TargetEntry, call->args)->expr);
}

Node* replace_aggregates(Node* clause, const std::function<Node*(Node*)>& replacement) {
  return replace_nodes(clause, [&](Node* node, int depth) {
    return depth == 0 && IsA(node, Aggref) ? replacement(node) : nullptr;
  });
}

// A copy of `like` that applies another function to another argument.
Aggref* applied_to(const Aggref* like, Oid function, Node* argument) {
  Aggref* call = copy_of(like);
  call->aggfnoid = function;
  call->aggstar = false;
  call->aggdistinct = call->aggorder = NIL;
  call->aggargtypes = fenced(lappend_oid, NIL, type_of(argument));
  call->args = list_of(
      {as_node(fenced(makeTargetEntry, reinterpret_cast<Expr*>(argument), 1, nullptr, false))});
  return call;
}

// The sum of a bigint or numeric column, as a numeric.
Aggref* sum_of(const Aggref* like, Node* column) {
  Aggref* sum = applied_to(like, type_of(column) == INT8OID ? F_SUM_INT8 : F_SUM_NUMERIC, column);
  sum->aggtype = NUMERICOID;
  sum->inputcollid = InvalidOid;
  return sum;
}

// coalesce(sum::bigint, 0)
Node* as_count(Aggref* sum) {
  CoalesceExpr* total = CQAP_NEW_NODE(CoalesceExpr);
  total->coalescetype = INT8OID;
  total->args = list_of({call_of(F_INT8_NUMERIC, {as_node(sum)}),
                         folded(call_of(F_INT8_INT4, {integer_constant(0)}))});
  total->location = -1;
  return as_node(total);
}

}  // namespace

Aggregates::Aggregates(const Query* level, LevelJoin& join, Cores& cores, bool in_core)
    : level_(level), join_(join) {
  const auto has_table = [](const Arm& arm) { return arm.tables() > 0; };
  in_core = in_core && !join.arms.empty() && std::ranges::all_of(join.arms, has_table);
  // An aggregate that is written inside a subquery stays as it is, and so may its twin outside.
  const Expressions calls = aggregates_of(level);
  const bool some_nested = std::ranges::any_of(
      calls, [](Node* call) { return castNode(Aggref, call)->agglevelsup > 0; });
  for (Node* each : calls) {
    auto* call = castNode(Aggref, each);
    parts_.push_back(some_nested
                         ? Part{call, ignores_duplicates(call) ? Way::kAsWritten : Way::kEveryRow}
                         : part_for(call, cores, in_core));
  }
}

Aggregates::Part Aggregates::part_for(Aggref* call, Cores& cores, bool in_core) {
  const Oid function = call->aggfnoid;
  const bool counts = function == F_COUNT_ || function == F_COUNT_ANY;
  if (function == F_COUNT_ && call->aggfilter == nullptr) return {call, Way::kCount};
  const Oid sort_operator = function < FirstNormalObjectId ? sort_operator_of(call) : InvalidOid;
  const bool sums = std::ranges::count(kIntegerSums, function) > 0;
  const bool averages = std::ranges::count(kIntegerAverages, function) > 0;

  const bool is_known = sort_operator != InvalidOid ||
                        (call->aggdistinct == NIL && (function == F_COUNT_ANY || sums || averages));
  const auto arguments = in_core && is_known ? arguments_of(call, sort_operator) : std::nullopt;
  if (!arguments || !cores.admits(arguments->front().ordering)) {
    if (ignores_duplicates(call)) return {call, Way::kAsWritten};
    return {call, counts && call->aggorder == NIL ? Way::kWeighted : Way::kEveryRow};
  }
  const Part part{call, averages ? Way::kAverage : Way::kPartial,
                  static_cast<int>(partials_.size())};
  if (sums || averages) partials_.push_back({Function::kSum, *arguments});
  if (counts || averages) partials_.push_back({Function::kCount, *arguments});
  if (sort_operator != InvalidOid) {
    const bool is_max =
        as_sort_term(join_.in_arm(join_.arms[0], argument_of(call)), sort_operator)->descending;
    partials_.push_back({is_max ? Function::kMax : Function::kMin, *arguments});
  }
  return part;
}

std::optional<std::vector<OrderedTerm>> Aggregates::arguments_of(const Aggref* call,
                                                                 Oid sort_operator) const {
  if (call->aggfilter != nullptr || call->aggorder != NIL || !join_.covers(argument_of(call))) {
    return std::nullopt;
  }
  const Codec image = image_codec(type_of(argument_of(call)));
  std::vector<OrderedTerm> terms;
  for (const Arm& arm : join_.arms) {
    Node* argument = join_.in_arm(arm, argument_of(call));
    const std::optional<int> occurrence = safely_storable_in(without_collation(argument));
    if (!occurrence || image_codec(type_of(without_collation(argument))) != image)
      return std::nullopt;
    OrderedTerm& term = terms.emplace_back(Term{without_collation(argument), image, occurrence});
    if (sort_operator == InvalidOid) continue;
    // Of equal values that differ, the least must be one that is in the group.
    const std::optional<SortTerm> sorted = as_sort_term(argument, sort_operator);
    if (!sorted || sorted->term != term.term || collation_of(argument) != call->inputcollid) {
      return std::nullopt;
    }
    term.ordering = sorted->ordering;
  }
  return terms;
}

bool Aggregates::need_duplicates() const {
  return std::ranges::count(parts_, Way::kEveryRow, &Part::way) > 0;
}

bool Aggregates::all_in_core() const {
  return std::ranges::all_of(parts_, [](const Part& part) { return part.way <= Way::kAverage; });
}

bool Aggregates::any_in_core() const {
  return std::ranges::any_of(parts_, [](const Part& part) { return part.way <= Way::kWeighted; });
}

Node* Aggregates::without(const std::function<bool(const Part&)>& is_dropped) const {
  return replace_aggregates(
      as_node(list_of({as_node(level_->targetList), level_->havingQual})),
      [&](Node* call) { return is_dropped(*find(call)) ? null_like(call) : call; });
}

Node* Aggregates::clauses_of_rim() const {
  return without([](const Part& part) { return part.way <= Way::kAverage; });
}

const Aggregates::Part* Aggregates::distinct_count() const {
  const Part* found = nullptr;
  for (const Part& part : parts_) {
    const Aggref* call = part.call;
    if (part.way == Way::kPartial && ignores_duplicates(call)) continue;
    if (found != nullptr || call->aggfnoid != F_COUNT_ANY || call->aggdistinct == NIL ||
        call->aggfilter != nullptr || call->agglevelsup > 0 || !join_.covers(argument_of(call)) ||
        linitial_node(SortGroupClause, call->aggdistinct)->eqop != equality_of(argument_of(call))) {
      return nullptr;
    }
    found = &part;
  }
  return found;
}

std::optional<Expressions> Aggregates::lone_count() const {
  if (parts_.size() != 1) return std::nullopt;
  if (parts_[0].way == Way::kCount) return Expressions();
  if (distinct_count() != nullptr) return Expressions{argument_of(parts_[0].call)};
  return std::nullopt;
}

Node* Aggregates::clauses_without_distinct_count() const {
  return without(
      [&](const Part& part) { return part.way <= Way::kAverage || &part == distinct_count(); });
}

bool Aggregates::count_distinct_values(const Expressions& read) {
  const Part* part = distinct_count();
  if (part == nullptr || join_.arms.size() != 1) return false;
  Arm& arm = join_.arms[0];
  Node* value = join_.in_arm(arm, argument_of(part->call));
  const std::optional<int> occurrence = safely_storable_in(value);
  const std::optional<Codec> codec = distinct_codec(value);
  // A group that has only NULLs must still appear, with a count of 0.
  const bool has_nulls = occurrence && !arm.excludes_null(value);
  if (!occurrence || !codec || (has_nulls && (level_->groupClause != NIL || parts_.size() > 1))) {
    return false;
  }
  // What the core outputs or aggregates counts apart too, which must change nothing.
  Expressions known = items_of(castNode(List, join_.in_arm(arm, as_node(list_of(read)))));
  known.push_back(value);
  const Determined determined(arm, known);
  const auto is_determined = [&](const Partial& partial) {
    return determined.includes_image(partial.arguments[0].term.expression);
  };
  if (!std::ranges::all_of(partials_, is_determined)) return false;
  arm.counted = {{value, *codec, occurrence}};
  if (has_nulls) arm.not_null.push_back(arm.counted[0]);
  parts_[part - parts_.data()].way = Way::kCount;
  return true;
}

void Aggregates::take_as_count() {
  for (Part& part : parts_) part.way = Way::kCount;
}

const Aggregates::Part* Aggregates::find(Node* expression) const {
  const auto found =
      std::ranges::find_if(parts_, [&](const Part& part) { return same(part.call, expression); });
  return found != parts_.end() ? &*found : nullptr;
}

bool Aggregates::is_count(Node* expression) const {
  const Part* part = find(expression);
  return part != nullptr && part->way == Way::kCount;
}

Expressions Aggregates::take_count_tests(Node* having, CoreQuery& core) const {
  const auto count = std::ranges::find(parts_, Way::kCount, &Part::way);
  Expressions others;
  for (Node* condition : conjuncts_of(having)) {
    const auto test =
        count != parts_.end() ? as_count_test(condition, as_node(count->call)) : std::nullopt;
    if (test && !has_node(test->second.expression, T_Aggref)) {
      core.having.push_back(*test);
    } else {
      others.push_back(condition);
    }
  }
  return others;
}

void Aggregates::add_to(CoreQuery& core) const {
  for (const auto& [function, arguments] : partials_) {
    core.aggregates.push_back(function);
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      join_.arms[i].aggregated.push_back(arguments[i].term);
      if (function == Function::kMin || function == Function::kMax) {
        join_.arms[i].ordered.push_back(arguments[i]);
      }
    }
  }
}

Node* Aggregates::value_of(const Part& part, ScanBuilder& scan, Node* count, bool complete) const {
  const Aggref* call = part.call;
  const auto partial = [&](int number, Oid type) {
    return scan.column({.kind = ScanColumn::Kind::kAggregate, .source = number, .type = type},
                       call->aggcollid, fenced(get_func_name, call->aggfnoid));
  };
  switch (part.way) {
    case Way::kCount:
      return complete ? count : as_count(sum_of(call, count));
    case Way::kWeighted: {
      Expressions conditions = conjuncts_of(as_node(call->aggfilter));
      if (!call->aggstar) conditions.push_back(is_not_null(argument_of(call)));
      Aggref* sum = sum_of(call, count);
      sum->aggfilter = reinterpret_cast<Expr*>(conjunction_of(conditions));
      return as_count(sum);
    }
    case Way::kAverage:
      if (complete) {
        return scan.column(
            {.kind = ScanColumn::Kind::kAverage, .source = part.first, .type = NUMERICOID},
            InvalidOid, "avg");
      }
      return call_of(F_NUMERIC_DIV, {as_node(sum_of(call, partial(part.first, NUMERICOID))),
                                     as_node(sum_of(call, partial(part.first + 1, INT8OID)))});
    case Way::kPartial:
      break;
    default:
      return as_node(copy_of(call));
  }
  Node* column = partial(part.first, call->aggtype);
  if (complete) return column;
  switch (partials_[part.first].function) {
    case Function::kCount:
      return as_count(sum_of(call, column));
    case Function::kSum:
      if (call->aggtype == NUMERICOID) return as_node(sum_of(call, column));
      return call_of(F_INT8_NUMERIC, {as_node(sum_of(call, column))});
    default:
      return as_node(applied_to(call, call->aggfnoid, column));
  }
}

Node* Aggregates::over_scan(Node* clause, ScanBuilder& scan, Node* count, bool complete) const {
  return replace_aggregates(
      clause, [&](Node* call) { return value_of(*find(call), scan, count, complete); });
}

}  // namespace cqap::pg::query
