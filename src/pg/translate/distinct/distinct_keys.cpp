#include "pg/translate/distinct/distinct_keys.h"

#include <algorithm>
#include <map>

#include "pg/translate/layout/codec.h"
#include "pg/translate/normalize/unique_keys.h"

extern "C" {
#include <catalog/pg_class.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parse_clause.h>
#include <parser/parse_oper.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// The operators *= and *<, for which the catalog's header has no names.
constexpr Oid kImageEqual = 3188;
constexpr Oid kImageLess = 3190;

// One thing for DISTINCT to compare.
struct Key {
  Node* expression;
  bool by_image;

  bool operator==(const Key& other) const {
    return by_image == other.by_image && same(expression, other.expression);
  }
};
using Keys = std::vector<Key>;

// Another column of the same range table entry, which the same outer joins can make NULL.
Node* sibling_of(const Var& column, int number, const Node* like) {
  Var* sibling = copy_of(&column);
  sibling->varnosyn = sibling->varno;
  sibling->varattno = sibling->varattnosyn = static_cast<AttrNumber>(number);
  sibling->vartype = type_of(like);
  sibling->vartypmod = fenced(exprTypmod, like);
  sibling->varcollid = collation_of(like);
  return as_node(sibling);
}

bool has_outer_join(const Query* query) {
  return std::ranges::any_of(items_of<RangeTblEntry>(query->rtable),
                             [](const RangeTblEntry* entry) {
                               return entry->rtekind == RTE_JOIN && entry->jointype != JOIN_INNER;
                             });
}

// Whether a subquery can be given more outputs, which then decide its other outputs, with no other
// effect on the query around it.
bool can_export_keys(Query* query, const RangeTblEntry* entry) {
  const Query* subquery = entry->subquery;
  if (entry->lateral || subquery->setOperations != nullptr || is_grouped(subquery) ||
      subquery->distinctClause != NIL) {
    return false;
  }
  return !has_outer_join(query) && std::ranges::none_of(nodes_of(query), [](Nested nested) {
    const Var* var = CQAP_NODE_IF(Var, nested.node);
    return var != nullptr && var->varattno == 0;
  });
}

// Finds the keys that together decide the value of an expression that has no equality.
class KeyFinder {
 public:
  Keys keys_of(Query* query, Node* expression) {
    fenced(check_stack_depth);
    if (!follows_from_columns(expression)) return {{expression, true}};
    Keys keys;
    for (Node* column : columns_in(expression)) {
      // to_json() tells 1.0 from 1.00, so a column's own equality may be too coarse.
      const Keys more = has_equality(column) ? Keys{{column, !equal_by_image(column)}}
                                             : keys_of_column(query, *castNode(Var, column));
      for (const Key& key : more) intern(keys, key);
    }
    return keys;
  }

  bool met_view_or_cte() const { return met_view_or_cte_; }

 private:
  Keys keys_of_column(Query* query, Var& column) {
    RangeTblEntry* entry = entry_of(query, column.varno);
    Keys keys;
    met_view_or_cte_ |= entry->rtekind == RTE_CTE ||
                        (entry->rtekind == RTE_RELATION && entry->relkind == RELKIND_VIEW);
    if (entry->rtekind == RTE_JOIN && column.varattno > 0 && !has_outer_join(query)) {
      return keys_of(query, as_node(list_nth(entry->joinaliasvars, column.varattno - 1)));
    }
    if (entry->rtekind == RTE_RELATION) {
      const auto table_keys = unique_keys(entry->relid, entry->inh);
      if (table_keys.empty()) return {{as_node(&column), true}};
      for (const AttrNumber number : table_keys[0]) {
        keys.push_back({sibling_of(column, number, table_column(1, entry->relid, number)), false});
      }
      return keys;
    }
    if (entry->rtekind != RTE_SUBQUERY || !can_export_keys(query, entry)) {
      return {{as_node(&column), true}};
    }
    Query* subquery = entry->subquery;
    Node* output = as_node(outputs_of(subquery)[column.varattno - 1]->expr);
    if (!follows_from_columns(output)) return {{as_node(&column), true}};
    if (!keys_of_output_.contains(output)) keys_of_output_[output] = keys_of(subquery, output);
    for (const Key& key : keys_of_output_[output]) {
      const int number = export_key(entry, key.expression);
      keys.push_back({sibling_of(column, number, key.expression), key.by_image});
    }
    return keys;
  }

  // Makes the key an output of the subquery, unless it was made one before. Returns its number.
  int export_key(RangeTblEntry* entry, Node* key) {
    std::vector<const TargetEntry*>& exported = exported_[entry];
    for (const TargetEntry* target : exported) {
      if (same(target->expr, key)) return target->resno;
    }
    exported.push_back(add_target(entry->subquery, key, "key"));
    move_junk_to_end(entry->subquery);
    append(entry->eref->colnames, fenced(makeString, exported.back()->resname));
    return exported.back()->resno;
  }

  // Without these two, the work could double with each level of subqueries.
  std::map<const Node*, Keys> keys_of_output_;
  std::map<const RangeTblEntry*, std::vector<const TargetEntry*>> exported_;
  bool met_view_or_cte_ = false;
};

SortGroupClause* clause_for(Query* query, TargetEntry* target) {
  SortGroupClause* clause = CQAP_NEW_NODE(SortGroupClause);
  clause->tleSortGroupRef = fenced(assignSortGroupRef, target, query->targetList);
  return clause;
}

// PostgreSQL either hashes all the keys or sorts them all. A type such as xid can only be hashed,
// so beside one that can only be sorted it is compared by its image.
void make_implementable(Query* query) {
  const auto clauses = items_of<SortGroupClause>(query->distinctClause);
  if (std::ranges::all_of(clauses, &SortGroupClause::hashable)) return;
  for (SortGroupClause* clause : clauses) {
    if (clause->sortop != InvalidOid) continue;
    *clause = *by_image(query, fenced(get_sortgroupclause_expr, clause, query->targetList));
  }
}

}  // namespace

SortGroupClause* by_equality(Query* query, TargetEntry* target) {
  SortGroupClause* clause = clause_for(query, target);
  fenced(get_sort_group_operators, type_of(target->expr), false, true, false, &clause->sortop,
         &clause->eqop, nullptr, &clause->hashable);
  return clause;
}

SortGroupClause* by_image(Query* query, Node* expression) {
  SortGroupClause* clause =
      clause_for(query, add_target(query, row_of({copy_of(expression)}), nullptr));
  clause->eqop = kImageEqual;
  clause->sortop = kImageLess;
  return clause;
}

bool has_equality(const Node* expression) { return equality_of(expression) != InvalidOid; }

bool follows_from_columns(Node* expression) {
  return !has_node(expression, T_WindowFunc) && !fenced(expression_returns_set, expression) &&
         !fenced(contain_volatile_functions, expression);
}

bool add_distinct(Query* query) {
  KeyFinder finder;
  List* clauses = copy_of(query->sortClause);
  for (TargetEntry* output : outputs_of(query)) {
    if (fenced(targetIsInSortList, output, InvalidOid, query->sortClause)) continue;
    if (has_equality(as_node(output->expr))) {
      append(clauses, by_equality(query, output));
      continue;
    }
    for (const Key& key : finder.keys_of(query, as_node(output->expr))) {
      append(clauses, key.by_image
                          ? by_image(query, key.expression)
                          : by_equality(query, add_target(query, key.expression, nullptr)));
    }
  }
  if (clauses == NIL) {  // all rows are alike
    append(clauses, by_equality(query, add_target(query, integer_constant(0), nullptr)));
  }
  query->distinctClause = clauses;
  make_implementable(query);
  return !finder.met_view_or_cte();
}

void move_junk_to_end(Query* query) {
  std::vector<TargetEntry*> targets = items_of<TargetEntry>(query->targetList);
  std::ranges::stable_partition(targets, [](const TargetEntry* each) { return !each->resjunk; });
  query->targetList = NIL;
  for (TargetEntry* target : targets) {
    append(query->targetList, target);
    target->resno = static_cast<AttrNumber>(list_length(query->targetList));
  }
}

}  // namespace cqap::pg::query
