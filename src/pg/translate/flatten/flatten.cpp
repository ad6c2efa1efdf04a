#include "pg/translate/flatten/flatten.h"

#include <algorithm>
#include <utility>

#include "pg/translate/flatten/partial_join.h"
#include "pg/translate/flatten/representatives.h"
#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/recursion.h"

extern "C" {
#include <catalog/catalog.h>
#include <catalog/pg_class.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// Applies a step to each partial join, and gathers the results.
template <typename Step>
PartialJoins for_each(PartialJoins partials, Step step) {
  fenced(check_stack_depth);
  PartialJoins results;
  for (PartialJoin& partial : partials) {
    partial.scope.limit->charge(1);
    add_branches(results, step(std::move(partial)));
  }
  return results;
}

void check_subquery(const Query* query) {
  Query select = *query;
  select.setOperations = nullptr;
  select.cteList = NIL;
  if (only_selects(&select)) return;
  refuse("this subquery in a join", "Each of its rows depends on its other rows.");
}

PartialJoins join_table(PartialJoin partial, RangeTblEntry* entry, int index) {
  check_table(entry);
  partial.scope.limit->charge(list_length(entry->eref->colnames));
  Occurrence& occurrence = partial.occurrences.emplace_back();
  occurrence.scans.push_back({entry->relid, entry->inh, {}, std::nullopt});
  occurrence.name = entry->eref->aliasname;
  for (String* name : items_of<String>(entry->eref->colnames)) {
    occurrence.column_names.emplace_back(name->sval);
  }
  const int number = static_cast<int>(partial.occurrences.size());
  partial.scope.levels.back().bindings[index - 1].occurrence = number - 1;
  occurrence.level = partial.scope.levels.back().query;
  occurrence.index = index;
  for (int column = 1; column <= std::ssize(occurrence.column_names); ++column) {
    if (fenced(get_atttype, entry->relid, column) == InvalidOid) continue;  // it has been dropped
    partial.bag_identity.push_back(table_column(number, entry->relid, column));
  }
  return only(std::move(partial));
}

PartialJoins join_entry(PartialJoin partial, int index) {
  RangeTblEntry* entry = entry_of(partial.scope.levels.back().query, index);
  PartialJoins partials;
  switch (entry->rtekind) {
    case RTE_RELATION:
      return join_table(std::move(partial), entry, index);
    case RTE_SUBQUERY:
      partials = join_subquery(std::move(partial), entry->subquery);
      break;
    case RTE_VALUES:
      partials = join_values(partial, entry);
      break;
    case RTE_CTE:
      partials = join_recursive_cte(partial, entry);
      break;
    default:
      refuse("functions in a join", in_quotes(entry->eref->aliasname) + " is not a table.");
  }
  for (PartialJoin& joined : partials) {
    joined.scope.levels.back().bindings[index - 1].columns = std::exchange(joined.columns, {});
  }
  return partials;
}

PartialJoins join_tree(PartialJoin partial, Node* tree) {
  if (const auto* reference = CQAP_NODE_IF(RangeTblRef, tree)) {
    return join_entry(std::move(partial), reference->rtindex);
  }
  Expressions parts;
  Node* condition = nullptr;
  if (const auto* join = CQAP_NODE_IF(JoinExpr, tree)) {
    if (join->jointype != JOIN_INNER) refuse("outer joins in a core", "It has inner joins only.");
    parts = {join->larg, join->rarg};
    condition = join->quals;
  } else {
    parts = items_of(castNode(FromExpr, tree)->fromlist);
    condition = castNode(FromExpr, tree)->quals;
  }
  PartialJoins partials = only(std::move(partial));
  for (Node* part : parts) {
    partials = for_each(std::move(partials),
                        [&](PartialJoin each) { return join_tree(std::move(each), part); });
  }
  if (condition == nullptr) return partials;
  return for_each(std::move(partials),
                  [&](PartialJoin each) { return add_condition(std::move(each), condition); });
}

PartialJoins join_select(PartialJoin partial, const Query* query, const Expressions& columns) {
  partial.scope.levels.emplace_back(query);
  PartialJoins partials = join_tree(std::move(partial), as_node(query->jointree));
  for (PartialJoin& joined : partials) {
    joined.columns.clear();
    for (Node* column : columns) {
      joined.columns.push_back(resolve(column, joined.scope));
      check_use_of(joined.representatives, joined.columns.back());
    }
    joined.scope.levels.pop_back();
  }
  return partials;
}

// Of the subquery of an EXISTS, only what decides whether it has a row.
Query* without_outputs(Query* subquery) {
  auto* bare = static_cast<Query*>(fenced(palloc, sizeof(Query)));
  *bare = *subquery;
  const Const* limit = CQAP_NODE_IF(Const, folded(bare->limitCount));
  if (limit != nullptr && (limit->constisnull || DatumGetInt64(limit->constvalue) > 0)) {
    bare->limitCount = nullptr;
  }
  if (bare->setOperations == nullptr) bare->targetList = NIL;
  return bare;
}

const SubLink* as_semijoin(Node* condition) {
  const auto* link = CQAP_NODE_IF(SubLink, condition);
  if (link == nullptr) return nullptr;
  return link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK ? link : nullptr;
}

PartialJoins add_resolved(PartialJoin partial, Node* condition) {
  if (const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
      junction != nullptr && junction->boolop == AND_EXPR) {
    PartialJoins partials = only(std::move(partial));
    for (Node* part : items_of(junction->args)) {
      partials = for_each(std::move(partials),
                          [&](PartialJoin each) { return add_resolved(std::move(each), part); });
    }
    return partials;
  }
  if (const auto* constant = CQAP_NODE_IF(Const, folded(condition))) {
    if (constant->constisnull || !DatumGetBool(constant->constvalue)) return {};
  } else {
    check_use_of(partial.representatives, condition);
    add_conjunct(partial.conditions, condition);
  }
  return only(std::move(partial));
}

// The comparison of an IN, with the subquery's outputs in their places.
Node* resolve_test(const SubLink* link, const PartialJoin& partial) {
  const Replacement fill = [&](Node* node, int /*depth*/) -> Node* {
    if (IsA(node, SubLink)) return node;  // its parameters are its own
    const Param* output = CQAP_NODE_IF(Param, node);
    if (output == nullptr || output->paramkind != PARAM_SUBLINK) return nullptr;
    Node* column = partial.columns[output->paramid - 1];
    partial.scope.limit->charge(size_of(column));
    return column;
  };
  return replace_nodes(resolve(link->testexpr, partial.scope), fill);
}

PartialJoins add_semijoin(const PartialJoin& partial, const SubLink* link) {
  auto* subquery = castNode(Query, link->subselect);
  if (link->subLinkType == EXISTS_SUBLINK) return join_subquery(partial, without_outputs(subquery));
  return for_each(join_subquery(partial, subquery), [&](const PartialJoin& each) {
    return add_resolved(each, resolve_test(link, each));
  });
}

// Whether the condition is `column` = ANY (an array that the request gives).
bool is_array_test(Node* condition) {
  const auto* test = CQAP_NODE_IF(ScalarArrayOpExpr, condition);
  return test != nullptr && test->useOr && !storable_in(condition) &&
         storable_in(as_node(linitial(test->args))) && columns_in(lsecond(test->args)).empty();
}

// Whether the condition, or each way to meet it, ties a table to another or to the request.
bool joins(Node* condition, const Scope& scope) {
  fenced(check_stack_depth);
  if (as_semijoin(condition) != nullptr) return true;
  const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
  if (junction == nullptr) {
    Node* resolved = resolve(condition, scope);
    return as_equality(resolved) || is_array_test(resolved);
  }
  const Expressions parts = items_of(junction->args);
  const auto part_joins = [&](Node* part) { return joins(part, scope); };
  if (junction->boolop == AND_EXPR) return std::ranges::any_of(parts, part_joins);
  return junction->boolop == OR_EXPR &&
         (std::ranges::any_of(parts, as_semijoin) || std::ranges::all_of(parts, part_joins));
}

// The caller evaluates the query's upper clauses on `columns`, so those clauses too must not tell
// equal values apart.
void check_upper_clauses(const Query* query, const Expressions& columns,
                         const PartialJoin& partial) {
  Expressions representatives;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (contains(partial.representatives, partial.columns[i]))
      representatives.push_back(columns[i]);
  }
  check_use_of(representatives, as_node(query->targetList));
  check_use_of(representatives, query->havingQual);
}

// Flattening puts a subquery's constants in the place of its columns. That makes constant
// expressions which PostgreSQL would evaluate only if a row reached them, whereas we would evaluate
// them in any case.
void check_constants(const Conjunction& conjunction) {
  std::vector<const Expressions*> lists = {&conjunction.conditions, &conjunction.columns,
                                           &conjunction.set_identity};
  for (const Occurrence& occurrence : conjunction.occurrences) {
    for (const Scan& scan : occurrence.scans) {
      lists.push_back(&scan.filters);
      if (scan.columns) lists.push_back(&*scan.columns);
    }
  }
  for (const Expressions* list : lists) {
    if (std::ranges::none_of(*list, has_failing_constant)) continue;
    refuse("constant expressions that raise an error",
           "The index would evaluate one even if no row reached it.", "Guard it with CASE.");
  }
}

}  // namespace

void check_table(const RangeTblEntry* entry) {
  const auto name = [&] { return in_quotes(fenced(get_rel_name, entry->relid)); };
  if (entry->tablesample != nullptr) {
    refuse("TABLESAMPLE", "Table " + name() + " is sampled.", "Filter by a hash of its key.");
  }
  const char* kind = nullptr;
  if (entry->relkind == RELKIND_MATVIEW) {
    kind = "materialized views";
  } else if (entry->relkind == RELKIND_FOREIGN_TABLE) {
    kind = "foreign tables";
  } else if (entry->relkind != RELKIND_RELATION && entry->relkind != RELKIND_PARTITIONED_TABLE) {
    kind = "relations that are not tables";
  } else if (IsCatalogRelationOid(entry->relid)) {
    kind = "system catalogs";
  }
  if (entry->securityQuals != NIL) {
    refuse("row-level security", "A policy hides rows of " + name() + ".");
  }
  if (kind != nullptr) {
    refuse(kind, "No trigger would tell the index of changes to " + name() + ".",
           "Copy its rows into a table.");
  }
}

PartialJoins add_condition(PartialJoin partial, Node* condition) {
  const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
  PartialJoins partials;
  if (junction != nullptr && junction->boolop == AND_EXPR) {
    partials = only(std::move(partial));
    for (Node* part : items_of(junction->args)) {
      partials = for_each(std::move(partials),
                          [&](PartialJoin each) { return add_condition(std::move(each), part); });
    }
    return partials;
  }
  if (const SubLink* link = as_semijoin(condition)) {
    if (refusal_of([&] { partials = add_semijoin(partial, link); })) {
      // It stays a condition, which may yet become a set of values.
      if (Node* either = with_seed_apart(link)) return add_condition(std::move(partial), either);
      Node* resolved = resolve(condition, partial.scope);
      return add_resolved(std::move(partial), resolved);
    }
  } else if (junction != nullptr && joins(condition, partial.scope)) {
    for (Node* arm : items_of(junction->args)) add_branches(partials, add_condition(partial, arm));
  } else {
    Node* resolved = resolve(condition, partial.scope);
    return add_resolved(std::move(partial), resolved);
  }
  for (PartialJoin& each : partials) each.columns.clear();
  JoinPrefix(partial).remove_duplicates(partials);
  return partials;
}

PartialJoins join_subquery(PartialJoin partial, const Query* subquery) {
  check_subquery(subquery);
  if (subquery->setOperations != nullptr) return join_union(partial, subquery);
  Expressions columns;
  for (const TargetEntry* output : outputs_of(subquery)) columns.push_back(as_node(output->expr));
  const JoinPrefix prefix(partial);
  PartialJoins partials = join_select(std::move(partial), subquery, columns);
  if (subquery->distinctClause != NIL) prefix.remove_duplicates(partials);
  return partials;
}

std::vector<Conjunction> flatten(const Query* query, const Expressions& columns) {
  SizeLimit limit;
  const PartialJoins partials = join_select(PartialJoin(&limit), query, columns);
  for (const PartialJoin& partial : partials) {
    check_upper_clauses(query, columns, partial);
    check_constants(partial);
  }
  return {partials.begin(), partials.end()};
}

}  // namespace cqap::pg::query
