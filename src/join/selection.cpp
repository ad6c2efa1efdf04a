#include "join/selection.h"

#include <algorithm>

namespace cqap {

Selection::Selection(const OperatorContext& context, const IdBranch& branch, VarSet bound,
                     VarSet given, VarSet pushed)
    : context_(context), given_{given}, pushed_(branch.join.query.variables) {
  const auto test = [&](int variable, int argument, Comparison comparison) {
    const ColumnReader column(context, branch.join, branch.locations[variable]);
    return Test{variable, column, argument, comparison, nullptr, 0, {}, kNoId};
  };
  for (const Exclusion& exclusion : branch.source->exclusions) {
    conditions_.push_back({{test(exclusion.variable, exclusion.argument, Comparison::kEqual)},
                           false,
                           exclusion.null_rejects});
  }
  for (const Range& range : branch.source->ranges) {
    Condition& condition = conditions_.emplace_back(Condition{{}, true, false});
    for (const Range::Bound& limit : range.bounds) {
      condition.tests.push_back(test(limit.variable, limit.argument, limit.comparison));
    }
  }
  for (const Condition& condition : conditions_) {
    VarSet free;
    for (const Test& each : condition.tests) free |= each.column.location().from - bound;
    if (free.empty()) {
      constant_.push_back(&condition);
    } else if (free.size() == 1 && pushed.contains(free)) {
      pushed_[number(free.front())].push_back(&condition);
      tested_ |= free;
    } else {
      residual_.push_back(&condition);
    }
  }
}

VarSet Selection::residual_variables() const {
  VarSet vars;
  for (const Condition* condition : residual_) {
    for (const Test& test : condition->tests) vars |= test.column.location().from;
  }
  return vars;
}

bool Selection::prepare(ArgumentSets arguments, const Binding& request) {
  if (conditions_.empty()) return true;
  solution_ = request;
  return std::ranges::all_of(conditions_,
                             [&](Condition& condition) { return prepare(condition, arguments); }) &&
         all_hold(constant_, request);
}

bool Selection::prepare(Condition& condition, ArgumentSets arguments) const {
  for (Test& test : condition.tests) {
    const ArgumentSet& argument = arguments[test.argument];
    const int domain = test.column.location().domain;
    if (!condition.is_range) {
      if (condition.null_rejects && argument.has_null) return false;
      test.excluded = argument.ids;
      const bool rejects = condition.null_rejects && !argument.empty;
      test.excluded_null = rejects ? context_.values.null_id(domain) : kNoId;
      continue;
    }
    test.order = &context_.orders.of(domain);
    if (argument.value.null) {
      test.rank = kNullRank;
    } else {
      test.rank = argument.ids.empty() ? test.order->rank_of_unknown(argument.value)
                                       : test.order->rank(argument.ids.words[0]);
    }
  }
  return !condition.is_range || condition.tests.front().rank != kNullRank;
}

bool Selection::Condition::holds(const Binding& solution) const {
  for (const Test& test : tests) {
    const Id id = test.column.read(solution);
    if (!is_range) return id != test.excluded_null && !test.excluded.contains(id);
    const Rank rank = test.order->rank(id);
    if (rank == kNullRank || test.rank == kNullRank) return false;
    if (rank != test.rank || &test == &tests.back()) {
      return compares(rank, test.comparison, test.rank);
    }
  }
  return true;
}

bool Selection::all_hold(const Conditions& conditions, const Binding& solution) {
  return std::ranges::all_of(
      conditions, [&](const Condition* condition) { return condition->holds(solution); });
}

Frontier Selection::keep_by_sets(Var v, Frontier values) {
  for (const Condition* condition : pushed_[number(v)]) {
    if (!condition->works_on_sets()) continue;
    const Test& test = condition->tests.front();
    values = context_.sets.without(values, test.excluded);
    if (test.excluded_null == kNoId) continue;
    if (values.testable() && !values.test.contains(test.excluded_null)) continue;
    values = context_.sets.without(values, IdSet::of({&test.excluded_null, 1}));
  }
  return values;
}

Frontier Selection::keep(Var v, Frontier values, std::size_t enough) {
  values = keep_by_sets(v, values);
  const Conditions& conditions = pushed_[number(v)];
  if (std::ranges::all_of(conditions, &Condition::works_on_sets)) return values;
  return context_.sets.select(values, enough, [&](Id id) {
    solution_[number(v)] = id;
    return std::ranges::all_of(conditions, [&](const Condition* condition) {
      return condition->works_on_sets() || condition->holds(solution_);
    });
  });
}

// The ends are included even where the comparison is strict, since a later bound may decide.
RankInterval Selection::interval(int variable) const {
  RankInterval ranks;
  for (const Condition& condition : conditions_) {
    const Test& first = condition.tests.front();
    if (!condition.is_range || first.variable != variable) continue;
    if (first.comparison < Comparison::kEqual) {
      ranks.most = std::min(ranks.most, first.rank);
    } else {
      ranks.least = std::max(ranks.least, first.rank);
      ranks.most = std::min(ranks.most, kNullRank - 1);
    }
  }
  return ranks;
}

}  // namespace cqap
