#include "pg/translate/distinct/distinct_keys.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "pg/translate/analyse/expand.h"
#include "pg/translate/layout/codec.h"
#include "pg/translate/normalize/recursion.h"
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

// A query and those around it, outermost first.
using Levels = std::vector<Query*>;

// A subquery or a CTE, as something to add outputs to.
struct DerivedTable {
  Levels levels;                     // the last is its own query
  std::vector<RangeTblEntry*> uses;  // the entries that read it
  CommonTableExpr* cte = nullptr;

  Query* query() const { return levels.back(); }
};

// The subquery or CTE that an entry of the last level reads, if the entry is of either kind.
std::optional<DerivedTable> derived_table(Levels levels, RangeTblEntry* entry) {
  if (entry->rtekind == RTE_SUBQUERY && !entry->lateral) {
    levels.push_back(entry->subquery);
    return DerivedTable{std::move(levels), {entry}};
  }
  if (entry->rtekind != RTE_CTE) return std::nullopt;
  levels.resize(levels.size() - entry->ctelevelsup);
  DerivedTable table{levels, {}, cte_of(levels.back(), entry)};
  table.levels.push_back(castNode(Query, table.cte->ctequery));
  for (const auto& [use, depth] : uses_of(table.cte, levels.back())) table.uses.push_back(use);
  return table;
}

// Whether it can be given more outputs, which then decide its other outputs, with no other effect
// on the query that defines it.
bool can_export_keys(const DerivedTable& table) {
  const Query* query = table.query();
  if (query->commandType != CMD_SELECT || query->setOperations != nullptr || is_grouped(query) ||
      query->distinctClause != NIL) {
    return false;
  }
  return std::ranges::none_of(nodes_of(table.levels.end()[-2]), [](Nested nested) {
    const Var* var = CQAP_NODE_IF(Var, nested.node);
    return var != nullptr && var->varattno == 0;
  });
}

// Appends an output, and tells all who keep a list of the columns.
const TargetEntry* add_output(const DerivedTable& table, Node* expression) {
  const TargetEntry* output = add_target(table.query(), expression, "key");
  move_junk_to_end(table.query());
  const auto add_name = [&](List*& names) { append(names, fenced(makeString, output->resname)); };
  const auto add_type = [&](List*& types, List*& typmods, List*& collations) {
    types = fenced(lappend_oid, types, type_of(expression));
    typmods = fenced(lappend_int, typmods, fenced(exprTypmod, expression));
    collations = fenced(lappend_oid, collations, collation_of(expression));
  };
  if (CommonTableExpr* cte = table.cte) {
    add_name(cte->ctecolnames);
    add_type(cte->ctecoltypes, cte->ctecoltypmods, cte->ctecolcollations);
  }
  for (RangeTblEntry* use : table.uses) {
    add_name(use->eref->colnames);
    if (table.cte != nullptr) add_type(use->coltypes, use->coltypmods, use->colcollations);
  }
  return output;
}

// Finds the keys that together decide the value of an expression that has no equality.
class KeyFinder {
 public:
  // The expression is one of the last level.
  Keys keys_of(const Levels& levels, Node* expression) {
    fenced(check_stack_depth);
    if (!follows_from_columns(expression)) return {{expression, true}};
    Keys keys;
    for (Node* column : columns_in(expression)) {
      // to_json() tells 1.0 from 1.00, so a column's own equality may be too coarse.
      const Keys more = has_equality(column) ? Keys{{column, !equal_by_image(column)}}
                                             : keys_of_column(levels, *castNode(Var, column));
      for (const Key& key : more) intern(keys, key);
    }
    return keys;
  }

 private:
  Keys keys_of_column(const Levels& levels, Var& column) {
    const Query* query = levels.back();
    RangeTblEntry* entry = entry_of(query, column.varno);
    const Key image{as_node(&column), true};
    Keys keys;
    if (entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_VIEW) {
      const auto table_keys = unique_keys(entry->relid, entry->inh);
      if (table_keys.empty()) return {image};
      for (const AttrNumber number : table_keys[0]) {
        keys.push_back({sibling_of(column, number, table_column(1, entry->relid, number)), false});
      }
      return keys;
    }
    if (column.varattno <= 0 || has_outer_join(query)) return {image};
    if (entry->rtekind == RTE_JOIN)
      return keys_of(levels, as_node(list_nth(entry->joinaliasvars, column.varattno - 1)));
    if (entry->rtekind == RTE_RELATION) refusal_of([&] { expand_view(query, entry, view_sizes_); });
    const std::optional<DerivedTable> table = derived_table(levels, entry);
    if (!table || !can_export_keys(*table)) return {image};
    Node* output = as_node(outputs_of(table->query())[column.varattno - 1]->expr);
    if (!follows_from_columns(output)) return {image};
    if (!keys_of_output_.contains(output)) keys_of_output_[output] = keys_of(table->levels, output);
    for (const Key& key : keys_of_output_[output]) {
      const int number = export_key(*table, key.expression);
      keys.push_back({sibling_of(column, number, key.expression), key.by_image});
    }
    return keys;
  }

  // Makes the key an output, unless it was made one before. Returns its number.
  int export_key(const DerivedTable& table, Node* key) {
    std::vector<const TargetEntry*>& exported = exported_[table.query()];
    for (const TargetEntry* target : exported) {
      if (same(target->expr, key)) return target->resno;
    }
    return exported.emplace_back(add_output(table, key))->resno;
  }

  // Without these two, the work could double with each level of subqueries.
  std::map<const Node*, Keys> keys_of_output_;
  std::map<const Query*, std::vector<const TargetEntry*>> exported_;
  SizeLimit view_sizes_;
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

void add_distinct(Query* query) {
  KeyFinder finder;
  List* clauses = copy_of(query->sortClause);
  for (TargetEntry* output : outputs_of(query)) {
    if (fenced(targetIsInSortList, output, InvalidOid, query->sortClause)) continue;
    if (has_equality(as_node(output->expr))) {
      append(clauses, by_equality(query, output));
      continue;
    }
    for (const Key& key : finder.keys_of({query}, as_node(output->expr))) {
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
