#include "pg/translate/match/plain_join.h"

#include <numeric>

#include "pg/translate/divide/determined.h"
#include "pg/translate/match/term_classes.h"
#include "pg/translate/normalize/subqueries.h"

extern "C" {
#include <miscadmin.h>
}

namespace cqap::pg::query {
namespace {

bool only_joins(const CoreQuery& core) {
  if (core.arms.size() != 1 || !core.having.empty()) return false;
  const Arm& arm = core.arms[0];
  return arm.exclusions.empty() && arm.ranges.empty() &&
         std::ranges::all_of(arm.occurrences, [](const Occurrence& each) {
           return each.scans.empty() || (each.scans.size() == 1 && !each.scans[0].columns);
         });
}

// Adds to `join` the tables of a core whose one output `column` must be among.
void join_in(Arm& join, const Term& column, const Arm& values) {
  std::vector<int> numbers(values.occurrences.size());
  std::iota(numbers.begin(), numbers.end(), join.occurrences.size());
  for (const Occurrence& occurrence : values.occurrences)
    join.occurrences.emplace_back(occurrence).counts_duplicates = false;
  for (const auto& [left, right] : values.equalities)
    join.equalities.push_back({renumbered(left, numbers), renumbered(right, numbers)});
  for (const Access& access : values.accesses)
    join.accesses.push_back({renumbered(access.column, numbers), access.operand});
  for (const Term& term : values.not_null) join.not_null.push_back(renumbered(term, numbers));
  join.equalities.push_back({column, renumbered(values.outputs[0], numbers)});
}

bool is_table(const Query* level, const Node* item) {
  return index_of(item) != 0 && entry_of(level, index_of(item))->rtekind == RTE_RELATION;
}

// Whether the test's subquery, which this normalizes, can be merged into the level.
bool can_join(const SetTest& test, bool duplicates_matter) {
  Query* values = test.values;
  if (!only_selects(values)) return false;
  values->sortClause = values->distinctClause = NIL;
  pull_up_subqueries(values);
  join_subqueries(values, duplicates_matter);
  const FromList from = read_from_list(values);
  if (from.items.empty() || !from.left_joins.empty() ||
      !std::ranges::all_of(from.items, [&](Node* item) { return is_table(values, item); }))
    return false;
  if (!duplicates_matter) return true;
  Node* output = as_node(outputs_of(values)[0]->expr);
  const auto codecs =
      key_codecs(test.equality, type_of(test.column), type_of(output), test.collation);
  return codecs && gives_one_row(values, from.items, from.conditions,
                                 {{without_collation(output), codecs->second, std::nullopt}});
}

}  // namespace

std::optional<Arm> as_plain_join(const std::vector<CoreQuery>& cores, int core) {
  fenced(check_stack_depth);
  if (!only_joins(cores[core])) return std::nullopt;
  Arm join = cores[core].arms[0];
  join.accesses.clear();
  for (const Access& access : cores[core].arms[0].accesses) {
    if (access.operand.kind != Operand::Kind::kCore) {
      join.accesses.push_back(access);
      continue;
    }
    const std::optional<Arm> values =
        access.operand.core != core ? as_plain_join(cores, access.operand.core) : std::nullopt;
    if (!values) return std::nullopt;
    join_in(join, access.column, *values);
  }
  return join;
}

void join_subqueries(Query* level, bool duplicates_matter) {
  fenced(check_stack_depth);
  FromList from = read_from_list(level);
  const std::size_t items = from.items.size();
  for (Node*& condition : from.conditions) {
    const auto* link = CQAP_NODE_IF(SubLink, condition);
    const std::optional<SetTest> test = link != nullptr ? as_set_test(link) : std::nullopt;
    if (!test || !can_join(*test, duplicates_matter)) continue;
    level->rtable = fenced(list_copy, level->rtable);
    append(level->rtable, subquery_entry(test->values));
    const int index = list_length(level->rtable);
    from.items.push_back(item_for(index));
    condition =
        comparison_of(test->equality, test->column,
                      column_like(index, 1, outputs_of(test->values)[0]->expr), test->collation);
  }
  if (from.items.size() == items) return;
  write_from_list(level, from);
  pull_up_subqueries(level);
}

std::optional<Equality> sides_of_equality(Node* condition) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
  if (comparison == nullptr || list_length(comparison->args) != 2) return std::nullopt;
  const Expressions sides = items_of(comparison->args);
  const auto codecs =
      key_codecs(comparison->opno, type_of(sides[0]), type_of(sides[1]), comparison->inputcollid);
  if (!codecs) return std::nullopt;
  return Equality{{without_collation(sides[0]), codecs->first, std::nullopt},
                  {without_collation(sides[1]), codecs->second, std::nullopt}};
}

bool gives_one_row(const Query* level, const Expressions& items, const Expressions& conditions,
                   const std::vector<Term>& fixed) {
  std::vector<int> entries;
  Arm arm;
  arm.occurrences.resize(list_length(level->rtable));
  for (Node* item : items) {
    if (!is_table(level, item)) return false;
    const RangeTblEntry* entry = entry_of(level, entries.emplace_back(index_of(item)));
    arm.occurrences[entries.back() - 1].scans = {{entry->relid, entry->inh, {}, std::nullopt}};
  }
  const auto is_own = [&](const Term& term) {
    return IsA(term.expression, Var) && reads_any(term.expression, entries);
  };
  const auto fix = [&](const Term& term) {
    if (is_own(term)) arm.accesses.push_back({term, {}});
  };
  std::ranges::for_each(fixed, fix);
  for (Node* condition : conditions) {
    const std::optional<Equality> sides = sides_of_equality(condition);
    if (!sides) continue;
    if (is_own(sides->left) && is_own(sides->right)) arm.equalities.push_back(*sides);
    if (!reads_any(sides->right.expression, entries)) fix(sides->left);
    if (!reads_any(sides->left.expression, entries)) fix(sides->right);
  }
  return Determined(arm, {}).includes_all_rows();
}

}  // namespace cqap::pg::query
