#include "pg/compat/query_tree.h"

#include "pg/compat/permissions.h"

extern "C" {
#include <access/relation.h>
#include <access/sysattr.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteHandler.h>
#include <rewrite/rewriteManip.h>
#include <utils/rel.h>
}

namespace cqap::pg::compat {

bool is_marked_nullable([[maybe_unused]] const Var* var) {
#if PG_VERSION_NUM >= 160000
  return !bms_is_empty(var->varnullingrels);
#else
  return false;
#endif
}

void append_range_table(Query* query, const Query* other) {
  RangeTable entries;
  for (int i = 0; i < list_length(other->rtable); ++i)
    add_entry(entries, other, list_nth_node(RangeTblEntry, other->rtable, i));
  add_entries(query, entries);
}

Node* in_place_of([[maybe_unused]] const Var* column, Node* expression) {
#if PG_VERSION_NUM >= 160000
  return add_nulling_relids(expression, nullptr, column->varnullingrels);
#else
  return static_cast<Node*>(copyObjectImpl(expression));
#endif
}

#if PG_VERSION_NUM >= 180000

namespace {

bool is_virtual(::Relation table, int column) {
  return column > 0 && TupleDescAttr(RelationGetDescr(table), column - 1)->attgenerated ==
                           ATTRIBUTE_GENERATED_VIRTUAL;
}

Node* expand_if_virtual(Var* var, replace_rte_variables_context* context) {
  auto* table = static_cast<::Relation>(context->callback_arg);
  if (!is_virtual(table, var->varattno) || is_marked_nullable(var))
    return static_cast<Node*>(copyObjectImpl(var));
  Node* expression = build_generation_expression(table, var->varattno);
  ChangeVarNodes(expression, 1, var->varno, 0);
  IncrementVarSublevelsUp(expression, static_cast<int>(var->varlevelsup), 0);
  return expression;
}

// Like the planner, this uses the expression of the table that the query names, for the rows of
// its children too.
void expand_virtual_columns(Query* query) {
  for (int index = 1; index <= list_length(query->rtable); ++index) {
    const auto* entry = list_nth_node(RangeTblEntry, query->rtable, index - 1);
    if (entry->rtekind != RTE_RELATION) continue;
    ::Relation table = relation_open(entry->relid, NoLock);
    const TupleConstr* constraints = RelationGetDescr(table)->constr;
    if (constraints != nullptr && constraints->has_generated_virtual) {
      *query = *castNode(Query, replace_rte_variables(reinterpret_cast<Node*>(query), index, 0,
                                                      expand_if_virtual, table, nullptr));
    }
    relation_close(table, NoLock);
  }
}

// The parser adds the RTE_GROUP entry last, so no other entry changes its number.
void remove_group_entry(Query* query) {
  if (!query->hasGroupRTE || query->groupingSets != NIL ||
      llast_node(RangeTblEntry, query->rtable)->rtekind != RTE_GROUP) {
    return;
  }
  query->targetList = castNode(
      List, flatten_group_exprs(nullptr, query, reinterpret_cast<Node*>(query->targetList)));
  query->havingQual = flatten_group_exprs(nullptr, query, query->havingQual);
  query->rtable = list_delete_last(query->rtable);
  query->hasGroupRTE = false;
}

// Subqueries come first, because flatten_group_exprs does not look into their grouping expressions.
bool normalize_queries_in(Node* node, void* context) {
  if (node == nullptr) return false;
  if (!IsA(node, Query)) return expression_tree_walker(node, normalize_queries_in, context);
  auto* query = castNode(Query, node);
  query_tree_walker(query, normalize_queries_in, context, 0);
  remove_group_entry(query);
  expand_virtual_columns(query);
  return false;
}

}  // namespace

void normalize_query(Query* query) {
  normalize_queries_in(reinterpret_cast<Node*>(query), nullptr);
}

List* grouping_expressions(const RangeTblEntry* entry) { return entry->groupexprs; }

#else

void normalize_query(Query* /*query*/) {}

List* grouping_expressions(const RangeTblEntry* /*entry*/) { return NIL; }

#endif

void forget_outer_joins([[maybe_unused]] Query* level, [[maybe_unused]] const Bitmapset* joins) {
#if PG_VERSION_NUM >= 160000
  *level = *castNode(Query, remove_nulling_relids(reinterpret_cast<Node*>(level), joins, nullptr));
#endif
#if PG_VERSION_NUM >= 180000
  expand_virtual_columns(level);  // those that were marked had to wait
#endif
}

}  // namespace cqap::pg::compat
