#include "pg/translate/flatten/flatten.h"

#include <algorithm>
#include <utility>

#include "pg/compat/query_tree.h"
#include "pg/translate/flatten/partial_join.h"
#include "pg/translate/flatten/representatives.h"

extern "C" {
#include <access/sysattr.h>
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

// Refuses the clauses that make a row of a subquery depend on its other rows.
void check_subquery(const Query* query) {
  const char* clause = nullptr;
  if (query->hasWindowFuncs) {
    clause = "window functions";
  } else if (query->hasTargetSRFs) {
    clause = "set-returning functions";
  } else if (query->hasDistinctOn) {
    clause = "DISTINCT ON";
  } else if (query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
             query->havingQual != nullptr) {
    clause = "aggregates or GROUP BY";
  } else if (query->limitCount != nullptr || query->limitOffset != nullptr) {
    clause = "LIMIT or OFFSET";
  }
  if (clause == nullptr) return;
  refuse(std::string(clause) + " in a subquery", "Such a subquery cannot become part of a join.",
         "Move the clause to the outermost query.");
}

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
  if (kind != nullptr) {
    refuse(kind, "No trigger would tell the index of changes to " + name() + ".",
           "Copy its rows into a table.");
  }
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
  const Query* query = partial.scope.levels.back().query;
  const Bitmapset* read = fenced(compat::stored_columns_read, query, entry);
  for (int bit = -1; (bit = bms_next_member(read, bit)) >= 0;) {
    const int column = bit + FirstLowInvalidHeapAttributeNumber;
    if (column > 0) partial.bag_identity.push_back(table_column(number, entry->relid, column));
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
      refuse("functions in FROM", in_quotes(entry->eref->aliasname) + " is not a table.",
             "Keep its rows in a table, or join it to the index's function in your query.");
  }
  for (PartialJoin& joined : partials) {
    joined.scope.levels.back().bindings[index - 1].columns = std::exchange(joined.columns, {});
  }
  return partials;
}

[[noreturn]] void refuse_outer_join(const JoinExpr* join, const Query* query) {
  Node* nullable = join->jointype == JOIN_RIGHT ? join->larg : join->rarg;
  while (const auto* nested = CQAP_NODE_IF(JoinExpr, nullable)) nullable = nested->larg;
  const RangeTblEntry* entry = entry_of(query, castNode(RangeTblRef, nullable)->rtindex);
  const std::string name = in_quotes(
      entry->rtekind == RTE_RELATION ? fenced(get_rel_name, entry->relid) : entry->eref->aliasname);
  const char* side = join->jointype == JOIN_LEFT    ? "LEFT"
                     : join->jointype == JOIN_RIGHT ? "RIGHT"
                                                    : "FULL";
  refuse(
      std::string(side) + " JOIN", "Table " + name + " is on the nullable side of an outer join.",
      "Build the index on the inner joins, and join its function to " + name + " in your query.");
}

PartialJoins join_tree(PartialJoin partial, Node* tree) {
  if (const auto* reference = CQAP_NODE_IF(RangeTblRef, tree)) {
    return join_entry(std::move(partial), reference->rtindex);
  }
  Expressions parts;
  Node* condition = nullptr;
  if (const auto* join = CQAP_NODE_IF(JoinExpr, tree)) {
    if (join->jointype != JOIN_INNER) refuse_outer_join(join, partial.scope.levels.back().query);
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

// x IN ($1, $2) as x = $1 OR x = $2. Any other condition is left as it is.
Node* spelled_out(Node* condition) {
  const auto* test = CQAP_NODE_IF(ScalarArrayOpExpr, condition);
  if (test == nullptr || !test->useOr) return condition;
  const auto* array = CQAP_NODE_IF(ArrayExpr, lsecond(test->args));
  constexpr int kMaxElements = 8;  // two such lists reach the limit on branches
  if (array == nullptr || array->multidims || array->elements == NIL ||
      list_length(array->elements) > kMaxElements) {
    return condition;
  }
  List* arms = NIL;
  for (Node* element : items_of(array->elements)) {
    append(arms,
           comparison_of(test->opno, as_node(linitial(test->args)), element, test->inputcollid));
  }
  return as_node(fenced(make_orclause, arms));
}

// Whether the condition, or each way to meet it, ties a table to another or to the request.
bool joins(Node* condition, const Scope& scope) {
  fenced(check_stack_depth);
  if (as_semijoin(condition) != nullptr) return true;
  const auto* junction = CQAP_NODE_IF(BoolExpr, spelled_out(condition));
  if (junction == nullptr) return as_equality(resolve(condition, scope)).has_value();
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

PartialJoins add_condition(PartialJoin partial, Node* condition) {
  const auto* junction = CQAP_NODE_IF(BoolExpr, spelled_out(condition));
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
    partials = add_semijoin(partial, link);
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
