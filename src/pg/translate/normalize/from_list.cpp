#include "pg/translate/normalize/from_list.h"

#include "base/interrupts.h"
#include "pg/compat/query_tree.h"

extern "C" {
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <rewrite/rewriteManip.h>
}

namespace cqap::pg::query {

namespace {

void add_conditions(FromList& from, Node* condition) {
  for (Node* part : conjuncts_of(condition)) from.conditions.push_back(part);
}

void read_tree(Node* tree, FromList& from) {
  fenced(check_stack_depth);
  const auto* join = CQAP_NODE_IF(JoinExpr, tree);
  if (const auto* list = CQAP_NODE_IF(FromExpr, tree)) {
    for (Node* item : items_of(list->fromlist)) read_tree(item, from);
    add_conditions(from, list->quals);
  } else if (join == nullptr || join->jointype == JOIN_FULL) {
    from.items.push_back(tree);
  } else if (join->jointype == JOIN_INNER) {
    read_tree(join->larg, from);
    read_tree(join->rarg, from);
    add_conditions(from, join->quals);
  } else {
    const bool left = join->jointype == JOIN_LEFT;
    read_tree(left ? join->larg : join->rarg, from);
    from.left_joins.push_back({left ? join->rarg : join->larg, join->quals, join->rtindex});
  }
}

RangeTblEntry* empty_entry(RTEKind kind) {
  RangeTblEntry* entry = CQAP_NEW_NODE(RangeTblEntry);
  entry->rtekind = kind;
  entry->eref = fenced(makeAlias, kind == RTE_JOIN ? "unnamed_join" : "unused", NIL);
  return entry;
}

// A join's entry has no columns here, so that it stays true whatever becomes of its two sides.
void set_join_entry(Query* level, const JoinExpr* join) {
  RangeTblEntry* entry = empty_entry(RTE_JOIN);
  entry->jointype = join->jointype;
  lfirst(list_nth_cell(level->rtable, join->rtindex - 1)) = entry;
}

Node* join_of(Query* level, JoinType type, Node* left, const LeftJoin& right) {
  JoinExpr* join = CQAP_NEW_NODE(JoinExpr);
  join->jointype = type;
  join->larg = left;
  join->rarg = right.nullable;
  join->quals = right.condition;
  if (right.index == 0) append(level->rtable, nullptr);
  join->rtindex = right.index != 0 ? right.index : list_length(level->rtable);
  set_join_entry(level, join);
  return as_node(join);
}

template <typename Visit>
void for_each_in_tree(Node* tree, const Visit& visit) {
  fenced(check_stack_depth);
  if (const auto* list = CQAP_NODE_IF(FromExpr, tree)) {
    for (Node* item : items_of(list->fromlist)) for_each_in_tree(item, visit);
    return;
  }
  visit(tree);
  if (const auto* join = CQAP_NODE_IF(JoinExpr, tree)) {
    for_each_in_tree(join->larg, visit);
    for_each_in_tree(join->rarg, visit);
  }
}

// What a column of a join stands for. Null for any other column.
Node* without_aliases(const Query* level, const Var& column) {
  const RangeTblEntry* entry = entry_of(level, column.varno);
  if (entry->rtekind != RTE_JOIN) return nullptr;
  if (column.varattno <= 0) refuse("the whole row of a join", "It has no place in an index.");
  Node* alias = as_node(list_nth(entry->joinaliasvars, column.varattno - 1));
  return fenced(compat::in_place_of, &column, replace_columns(alias, [&](const Var& var) {
                  Node* inner = without_aliases(level, var);
                  return inner != nullptr ? inner : as_node(copy_of(&var));
                }));
}

bool has_lateral_entry(const Query* query) {
  return std::ranges::any_of(items_of<RangeTblEntry>(query->rtable), &RangeTblEntry::lateral);
}

// Some applications count on the ORDER BY of a subquery, so such a one stays as it is.
bool can_pull_up(const RangeTblEntry* entry) {
  if (entry->rtekind != RTE_SUBQUERY || entry->lateral || entry->security_barrier) return false;
  const Query* subquery = entry->subquery;
  return only_selects(subquery) && subquery->distinctClause == NIL && subquery->sortClause == NIL &&
         subquery->jointree->fromlist != NIL && !has_lateral_entry(subquery);
}

void pull_up(Query* level, std::size_t position) {
  FromList from = read_from_list(level);
  const int index = index_of(from.items[position]);
  Query* subquery = copy_of(entry_of(level, index)->subquery);
  remove_join_aliases(subquery);
  fenced(OffsetVarNodes, as_node(subquery), list_length(level->rtable), 0);
  fenced(compat::append_range_table, level, subquery);

  FromList inner = read_from_list(subquery);
  from.items.erase(from.items.begin() + position);
  from.items.insert(from.items.begin() + position, inner.items.begin(), inner.items.end());
  from.left_joins.insert(from.left_joins.begin(), inner.left_joins.begin(), inner.left_joins.end());
  from.conditions.insert(from.conditions.begin(), inner.conditions.begin(), inner.conditions.end());
  write_from_list(level, from);
  const std::vector<TargetEntry*> outputs = outputs_of(subquery);
  replace_columns_of_level(level, [&](const Var& var) {
    return var.varno == index ? as_node(outputs[var.varattno - 1]->expr) : nullptr;
  });
}

}  // namespace

FromList read_from_list(const Query* level) {
  FromList from;
  read_tree(as_node(level->jointree), from);
  return from;
}

void write_from_list(Query* level, const FromList& from) {
  level->rtable = fenced(list_copy, level->rtable);
  List* trees = list_of(from.items);
  if (!from.left_joins.empty()) {
    Node* tree = from.items[0];
    for (std::size_t i = 1; i < from.items.size(); ++i) {
      tree = join_of(level, JOIN_INNER, tree, {from.items[i], nullptr, 0});
    }
    for (const LeftJoin& join : from.left_joins) tree = join_of(level, JOIN_LEFT, tree, join);
    trees = list_of({tree});
  }
  level->jointree = fenced(makeFromExpr, trees,
                           from.conditions.empty() ? nullptr : conjunction_of(from.conditions));

  std::vector<bool> reached(list_length(level->rtable) + 1);
  for_each_in_tree(as_node(level->jointree), [&](Node* node) {
    reached[IsA(node, JoinExpr) ? castNode(JoinExpr, node)->rtindex : index_of(node)] = true;
  });
  for (int index = 1; index <= list_length(level->rtable); ++index) {
    const RangeTblEntry* entry = entry_of(level, index);
    if (reached[index] || entry->rtekind == RTE_RESULT ||
        (level->groupingSets != NIL && compat::grouping_expressions(entry) != NIL))
      continue;
    lfirst(list_nth_cell(level->rtable, index - 1)) = empty_entry(RTE_RESULT);
  }
}

int index_of(const Node* item) {
  return IsA(item, RangeTblRef) ? reinterpret_cast<const RangeTblRef*>(item)->rtindex : 0;
}

Node* item_for(int index) {
  RangeTblRef* reference = CQAP_NEW_NODE(RangeTblRef);
  reference->rtindex = index;
  return as_node(reference);
}

std::vector<int> entries_in(Node* tree) {
  std::vector<int> entries;
  for_each_in_tree(tree, [&](Node* node) {
    if (index_of(node) != 0) entries.push_back(index_of(node));
  });
  return entries;
}

Expressions conjuncts_of(Node* condition) {
  if (condition == nullptr) return {};
  const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
  if (junction == nullptr || junction->boolop != AND_EXPR) return {condition};
  fenced(check_stack_depth);
  Expressions parts;
  for (Node* argument : items_of(junction->args)) {
    for (Node* part : conjuncts_of(argument)) parts.push_back(part);
  }
  return parts;
}

std::vector<int> entries_read_by(void* expression) {
  std::vector<int> entries;
  for (const auto [node, depth] : nodes_of(expression)) {
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var != nullptr && static_cast<int>(var->varlevelsup) == depth) intern(entries, var->varno);
  }
  return entries;
}

bool reads_only(void* expression, const std::vector<int>& entries) {
  return std::ranges::all_of(entries_read_by(expression),
                             [&](int index) { return std::ranges::count(entries, index) > 0; });
}

bool reads_any(void* expression, const std::vector<int>& entries) {
  return std::ranges::any_of(entries_read_by(expression),
                             [&](int index) { return std::ranges::count(entries, index) > 0; });
}

Node* lateral_references_of(const RangeTblEntry* entry) {
  return as_node(
      list_of({as_node(entry->subquery), as_node(entry->functions), as_node(entry->tablefunc),
               as_node(entry->values_lists), as_node(entry->tablesample)}));
}

Expressions columns_of_level(Query* level) {
  Expressions columns;
  for (const auto [node, depth] : nodes_of(level)) {
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var == nullptr || static_cast<int>(var->varlevelsup) != depth - 1) continue;
    Var* own = copy_of(var);
    own->varlevelsup = 0;
    find_or_add(columns, as_node(own));
  }
  return columns;
}

void replace_columns_of_level(Query* level, const std::function<Node*(const Var&)>& replacement) {
  *level = *castNode(Query, replace_nodes(level, [&](Node* node, int depth) -> Node* {
                       const Var* var = CQAP_NODE_IF(Var, node);
                       if (var == nullptr || static_cast<int>(var->varlevelsup) != depth - 1)
                         return nullptr;
                       Var own = *var;
                       own.varlevelsup = 0;
                       Node* replaced = replacement(own);
                       return replaced != nullptr ? pushed_down(replaced, depth - 1) : nullptr;
                     }));
}

Query* subquery_over(const Query* level, const Expressions& items, const Expressions& conditions) {
  const FromList from{items, {}, conditions};
  // The level's other entries may be large, so they are taken out before the rest are copied.
  Query narrowed = *level;
  write_from_list(&narrowed, from);
  Query* subquery = select_from(nullptr, nullptr);
  fenced(compat::append_range_table, subquery, &narrowed);
  write_from_list(subquery, from);
  charge_for_copy(subquery);
  const std::vector<int> own = entries_in(as_node(fenced(makeFromExpr, list_of(items), nullptr)));
  replace_columns_of_level(subquery, [&](const Var& var) -> Node* {
    if (std::ranges::count(own, var.varno) > 0) return nullptr;
    Var* outer = copy_of(&var);
    outer->varlevelsup = 1;
    return as_node(outer);
  });
  // The level's other joins do not make the subquery's own columns nullable.
  Bitmapset* absent = nullptr;
  for (int index = 1; index <= list_length(subquery->rtable); ++index) {
    if (entry_of(subquery, index)->rtekind == RTE_RESULT)
      absent = fenced(bms_add_member, absent, index);
  }
  fenced(compat::forget_outer_joins, subquery, absent);
  return subquery;
}

void remove_join_aliases(Query* level) {
  replace_columns_of_level(level, [&](const Var& var) { return without_aliases(level, var); });
  for_each_in_tree(as_node(level->jointree), [&](Node* node) {
    auto* join = CQAP_NODE_IF(JoinExpr, node);
    if (join == nullptr) return;
    join->isNatural = false;
    join->usingClause = NIL;
    join->alias = join->join_using_alias = nullptr;
    set_join_entry(level, join);
  });
}

void pull_up_subqueries(Query* level) {
  remove_join_aliases(level);
  // Under grouping sets, an expression and the column that it replaces would not be NULL alike.
  for (std::size_t position = 0; level->groupingSets == NIL;) {
    check_interrupts();
    const Expressions items = read_from_list(level).items;
    if (position == items.size()) return;
    const int index = index_of(items[position]);
    const auto is_whole_row = [&](Node* column) {
      return castNode(Var, column)->varno == index && castNode(Var, column)->varattno == 0;
    };
    if (index != 0 && can_pull_up(entry_of(level, index)) &&
        std::ranges::none_of(columns_of_level(level), is_whole_row)) {
      pull_up(level, position);
    } else {
      ++position;
    }
  }
}

bool only_selects(const Query* query) {
  return query->setOperations == nullptr && !query->hasAggs && query->groupClause == NIL &&
         query->groupingSets == NIL && query->havingQual == nullptr && !query->hasWindowFuncs &&
         !query->hasTargetSRFs && !query->hasDistinctOn && query->limitCount == nullptr &&
         query->limitOffset == nullptr && query->cteList == NIL && query->rowMarks == NIL;
}

}  // namespace cqap::pg::query
