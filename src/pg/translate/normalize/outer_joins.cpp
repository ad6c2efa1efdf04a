#include "pg/translate/normalize/outer_joins.h"

#include "pg/compat/query_tree.h"
#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/keys.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
}

namespace cqap::pg::query {

namespace {

// Whether the condition cannot be true where the join has found no partner.
bool rejects_nulls(Node* condition, const LeftJoin& join) {
  const Bitmapset* needed = fenced(find_nonnullable_rels, condition);
  return std::ranges::any_of(entries_in(join.nullable),
                             [&](int index) { return bms_is_member(index, needed); });
}

// Whether the level, with this FROM and WHERE, reads a column of the nullable side.
bool is_read(const Query* level, const FromList& from, const LeftJoin& join) {
  Query rest = *level;
  write_from_list(&rest, from);
  return reads_any(list_of(columns_of_level(&rest)), entries_in(join.nullable));
}

Node* exists_in(const Query* level, const Expressions& items, const Expressions& conditions) {
  return sublink_of(EXISTS_SUBLINK, subquery_over(level, items, conditions));
}

// Whether `column` has a value in each row that finds a partner.
bool marks_partner(const Query* level, Node* column, const LeftJoin& join) {
  const Var* var = CQAP_NODE_IF(Var, column);
  if (var == nullptr || var->varno != index_of(join.nullable) || var->varattno <= 0) return false;
  const RangeTblEntry* entry = entry_of(level, var->varno);
  if (entry->rtekind == RTE_RELATION && is_never_null(entry->relid, entry->inh, var->varattno)) {
    return true;
  }
  return std::ranges::any_of(conjuncts_of(join.condition),
                             [&](Node* part) { return is_strict_in(part, *var); });
}

// Each of these takes the level's FROM and WHERE without the join, and returns whether it has
// written the join there in another form.

bool make_inner(FromList& from, const LeftJoin& join) {
  if (std::ranges::none_of(from.conditions, [&](Node* c) { return rejects_nulls(c, join); })) {
    return false;
  }
  from.items.push_back(join.nullable);
  for (Node* part : conjuncts_of(join.condition)) from.conditions.push_back(part);
  return true;
}

bool make_antijoin(const Query* level, FromList& from, const LeftJoin& join) {
  FromList rest = from;
  const auto asks_for_no_partner = [&](Node* condition) {
    const NullTest* test = CQAP_NODE_IF(NullTest, condition);
    return test != nullptr && test->nulltesttype == IS_NULL && !test->argisrow &&
           marks_partner(level, as_node(test->arg), join);
  };
  if (std::erase_if(rest.conditions, asks_for_no_partner) == 0 || is_read(level, rest, join)) {
    return false;
  }
  rest.conditions.push_back(
      negation_of(exists_in(level, {join.nullable}, conjuncts_of(join.condition))));
  from = rest;
  return true;
}

// An arm of an OR that a later join has already made an EXISTS is taken apart again, so that a
// chain of joins becomes one subquery.
FromList parts_of_arm(Node* arm, const std::vector<std::pair<Node*, FromList>>& made) {
  for (const auto& [test, parts] : made) {
    if (same(test, arm)) return parts;
  }
  return {{}, {}, conjuncts_of(arm)};
}

bool make_semijoins(const Query* level, FromList& from, const LeftJoin& join,
                    std::vector<std::pair<Node*, FromList>>& made) {
  const std::vector<int> side = entries_in(join.nullable);
  FromList rest = from;
  const auto reader =
      std::ranges::find_if(rest.conditions, [&](Node* c) { return reads_any(c, side); });
  if (reader == rest.conditions.end()) return !is_read(level, rest, join);
  const auto* choice = CQAP_NODE_IF(BoolExpr, *reader);
  rest.conditions.erase(reader);
  if (choice == nullptr || choice->boolop != OR_EXPR || is_read(level, rest, join)) return false;

  Expressions arms = items_of(choice->args);
  for (Node*& arm : arms) {
    if (!reads_any(arm, side)) continue;
    FromList parts = parts_of_arm(arm, made);
    if (!rejects_nulls(conjunction_of(parts.conditions), join)) return false;
    parts.items.insert(parts.items.begin(), join.nullable);
    for (Node* part : conjuncts_of(join.condition)) parts.conditions.push_back(part);
    arm = exists_in(level, parts.items, parts.conditions);
    made.emplace_back(arm, parts);
  }
  rest.conditions.push_back(as_node(fenced(make_orclause, list_of(arms))));
  from = rest;
  return true;
}

}  // namespace

void simplify_outer_joins(Query* level, bool duplicates_matter) {
  // A later join may read the nullable side of an earlier one, so the last goes first.
  FromList from = read_from_list(level);
  std::vector<std::pair<Node*, FromList>> made;
  Bitmapset* gone = nullptr;
  for (std::size_t position = from.left_joins.size(); position-- > 0;) {
    const LeftJoin join = from.left_joins[position];
    FromList rest = from;
    rest.left_joins.erase(rest.left_joins.begin() + position);
    const auto is_lateral = [&](int index) { return entry_of(level, index)->lateral; };
    if (std::ranges::any_of(entries_in(join.nullable), is_lateral)) continue;
    if (make_inner(rest, join) || make_antijoin(level, rest, join) ||
        (!duplicates_matter && make_semijoins(level, rest, join, made))) {
      from = rest;
      gone = fenced(bms_add_member, gone, join.index);
    }
  }
  if (gone == nullptr) return;
  write_from_list(level, from);
  fenced(compat::forget_outer_joins, level, gone);
  // A nullable side that has become an item may have joins and subqueries of its own.
  pull_up_subqueries(level);
  simplify_outer_joins(level, duplicates_matter);
}

}  // namespace cqap::pg::query
