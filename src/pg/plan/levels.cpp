#include "pg/plan/levels.h"

#include "pg/compat/query_tree.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_class.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
}

namespace cqap::pg {

using namespace query;

namespace {

// Collects the Query, SubLink and CommonTableExpr nodes that begin a level.
bool find_levels(Node* node, List** found) {
  if (node == nullptr) return false;
  if (IsA(node, Query) || IsA(node, CommonTableExpr) || IsA(node, SubLink)) {
    *found = lappend(*found, node);
    return IsA(node, SubLink) && find_levels(castNode(SubLink, node)->testexpr, found);
  }
  return expression_tree_walker(node, compat::tree_callback(find_levels), found);
}

// Every statement comes through here, so expressions are read only if they have a sub-select.
bool find_tables(Node* node, List** tables) {
  if (node == nullptr) return false;
  const auto self = compat::tree_callback(find_tables);
  if (!IsA(node, Query)) return expression_tree_walker(node, self, tables);
  auto* query = castNode(Query, node);
  for (int i = 0; i < list_length(query->rtable); ++i) {
    const auto* entry = list_nth_node(RangeTblEntry, query->rtable, i);
    if (entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_VIEW)
      *tables = lappend_oid(*tables, entry->relid);
    if (entry->rtekind == RTE_SUBQUERY) find_tables(as_node(entry->subquery), tables);
  }
  if (!query->hasSubLinks) return find_tables(as_node(query->cteList), tables);
  return query_tree_walker(query, self, tables, QTW_IGNORE_RT_SUBQUERIES | QTW_IGNORE_JOINALIASES);
}

// The planner can remove an outer join or a one-row relation, but not an inner join of two tables.
bool may_be_one_scan(const Query* query, Node* item) {
  if (const auto* join = CQAP_NODE_IF(JoinExpr, item))
    return join->jointype != JOIN_INNER || list_length(tables_in(const_cast<Query*>(query))) < 2;
  const RangeTblEntry* entry = entry_of(query, castNode(RangeTblRef, item)->rtindex);
  return entry->rtekind != RTE_SUBQUERY || may_be_updatable(entry->subquery);
}

}  // namespace

std::vector<Level> levels_in(Query* query) {
  List* found = NIL;
  call([&] {
    query_tree_walker(query, compat::tree_callback(find_levels), &found, QTW_IGNORE_JOINALIASES);
  });
  std::vector<Level> levels;
  for (Node* node : items_of(found)) {
    if (auto* link = CQAP_NODE_IF(SubLink, node)) {
      levels.push_back(
          {castNode(Query, link->subselect), link->subLinkType == EXISTS_SUBLINK ? link : nullptr});
    } else if (const auto* cte = CQAP_NODE_IF(CommonTableExpr, node)) {
      levels.push_back({castNode(Query, cte->ctequery), nullptr, cte->cterecursive});
    } else {
      levels.push_back({castNode(Query, node)});
    }
  }
  return levels;
}

List* tables_in(Query* query) {
  List* tables = NIL;
  fenced(find_tables, as_node(query), &tables);
  return tables;
}

compat::RangeTable relations_in(Query* query) {
  compat::RangeTable table;
  for (const auto [node, depth] : nodes_of(query)) {
    const Query* owner = CQAP_NODE_IF(Query, node);
    if (owner == nullptr) continue;
    for (RangeTblEntry* entry : items_of<RangeTblEntry>(owner->rtable)) {
      if (!compat::needs_privilege(entry)) continue;
      call([&] { compat::add_entry(table, owner, entry); });
      auto* kept = llast_node(RangeTblEntry, table.entries);
      kept->rtekind = RTE_RELATION;  // from 16, a view's entry is that of its subquery
      kept->subquery = nullptr;
      kept->alias = nullptr;
      kept->eref->colnames = NIL;
      kept->inh = false;
      kept->inFromCl = false;
    }
  }
  return table;
}

bool may_be_updatable(const Query* query) {
  if (query->hasAggs || query->groupClause != NIL || query->distinctClause != NIL) return false;
  if (const auto* operation = CQAP_NODE_IF(SetOperationStmt, query->setOperations))
    return operation->op == SETOP_UNION && operation->all;
  const List* from = query->jointree->fromlist;
  if (list_length(from) == 1) return may_be_one_scan(query, as_node(linitial(from)));
  return from != NIL && list_length(tables_in(const_cast<Query*>(query))) < 2;
}

List* order_of_outputs(const Query* query) {
  List* order = NIL;
  for (SortGroupClause* key : items_of<SortGroupClause>(query->sortClause)) {
    const TargetEntry* target = fenced(get_sortgroupclause_tle, key, query->targetList);
    if (target->resjunk) break;
    SortGroupClause* by_output = copy_of(key);
    by_output->tleSortGroupRef = target->resno;
    append(order, by_output);
  }
  return order;
}

}  // namespace cqap::pg
