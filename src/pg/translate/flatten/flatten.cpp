#include "pg/translate/flatten/flatten.h"

#include <algorithm>
#include <utility>

#include "base/interrupts.h"
#include "pg/compat/query_tree.h"
#include "pg/translate/contract/contract.h"
#include "pg/translate/flatten/draft.h"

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

template <typename Step>
Drafts for_each(const Drafts& drafts, Step step) {
  fenced(check_stack_depth);
  check_interrupts();
  Drafts results;
  for (const Draft& draft : drafts) add_drafts(results, step(draft));
  return results;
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

Drafts join_table(Draft draft, RangeTblEntry* entry, int index) {
  check_table(entry);
  Occurrence& occurrence = draft.occurrences.emplace_back();
  occurrence.scans.push_back({entry->relid, entry->inh, {}, std::nullopt});
  occurrence.name = entry->eref->aliasname;
  for (String* name : items_of<String>(entry->eref->colnames)) {
    occurrence.column_names.emplace_back(name->sval);
  }
  const int number = static_cast<int>(draft.occurrences.size());
  draft.scope.back().bindings[index - 1].occurrence = number - 1;
  const Bitmapset* read = fenced(compat::stored_columns_read, draft.scope.back().query, entry);
  for (int bit = -1; (bit = bms_next_member(read, bit)) >= 0;) {
    const int column = bit + FirstLowInvalidHeapAttributeNumber;
    if (column > 0) draft.bag_identity.push_back(table_column(number, entry->relid, column));
  }
  return {std::move(draft)};
}

Drafts join_entry(const Draft& draft, int index) {
  RangeTblEntry* entry = entry_of(draft.scope.back().query, index);
  Drafts drafts;
  switch (entry->rtekind) {
    case RTE_RELATION:
      return join_table(draft, entry, index);
    case RTE_SUBQUERY:
      drafts = join_subquery(draft, entry->subquery);
      break;
    case RTE_VALUES:
      drafts = join_values(draft, entry);
      break;
    case RTE_CTE:
      drafts = join_recursive_cte(draft, entry);
      break;
    default:
      refuse("functions in FROM", in_quotes(entry->eref->aliasname) + " is not a table.",
             "Keep its rows in a table, or join it to the index's function in your query.");
  }
  for (Draft& joined : drafts) {
    joined.scope.back().bindings[index - 1].columns = std::exchange(joined.columns, {});
  }
  return drafts;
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

Drafts join_tree(const Draft& draft, Node* tree) {
  if (const auto* reference = CQAP_NODE_IF(RangeTblRef, tree)) {
    return join_entry(draft, reference->rtindex);
  }
  Expressions parts;
  Node* condition = nullptr;
  if (const auto* join = CQAP_NODE_IF(JoinExpr, tree)) {
    if (join->jointype != JOIN_INNER) refuse_outer_join(join, draft.scope.back().query);
    parts = {join->larg, join->rarg};
    condition = join->quals;
  } else {
    parts = items_of(castNode(FromExpr, tree)->fromlist);
    condition = castNode(FromExpr, tree)->quals;
  }
  Drafts drafts = {draft};
  for (Node* part : parts) {
    drafts = for_each(drafts, [&](const Draft& each) { return join_tree(each, part); });
  }
  if (condition == nullptr) return drafts;
  return for_each(drafts, [&](const Draft& each) { return add_condition(each, condition); });
}

Drafts join_select(Draft draft, const Query* query, const Expressions& columns) {
  draft.scope.emplace_back(query);
  Drafts drafts = join_tree(draft, as_node(query->jointree));
  for (Draft& joined : drafts) {
    joined.columns.clear();
    for (Node* column : columns) joined.columns.push_back(resolve(column, joined.scope));
    joined.scope.pop_back();
  }
  return drafts;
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

Drafts add_resolved(Draft draft, Node* condition) {
  if (const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
      junction != nullptr && junction->boolop == AND_EXPR) {
    Drafts drafts = {std::move(draft)};
    for (Node* part : items_of(junction->args)) {
      drafts = for_each(drafts, [&](const Draft& each) { return add_resolved(each, part); });
    }
    return drafts;
  }
  if (const auto* constant = CQAP_NODE_IF(Const, folded(condition))) {
    if (constant->constisnull || !DatumGetBool(constant->constvalue)) return {};
  } else {
    find_or_add(draft.conditions, condition);
  }
  return {std::move(draft)};
}

// The comparison of an IN, with the subquery's outputs in their places.
Node* resolve_test(const SubLink* link, const Draft& draft) {
  const Replacement fill = [&](Node* node, int /*depth*/) -> Node* {
    if (IsA(node, SubLink)) return node;  // its parameters are its own
    const Param* output = CQAP_NODE_IF(Param, node);
    if (output == nullptr || output->paramkind != PARAM_SUBLINK) return nullptr;
    return draft.columns[output->paramid - 1];
  };
  return replace_nodes(resolve(link->testexpr, draft.scope), fill);
}

Drafts add_semijoin(const Draft& draft, const SubLink* link) {
  auto* subquery = castNode(Query, link->subselect);
  if (link->subLinkType == EXISTS_SUBLINK) return join_subquery(draft, without_outputs(subquery));
  return for_each(join_subquery(draft, subquery),
                  [&](const Draft& each) { return add_resolved(each, resolve_test(link, each)); });
}

// x IN ($1, $2) as x = $1 OR x = $2. Any other condition is left as it is.
Node* spelled_out(Node* condition) {
  const auto* test = CQAP_NODE_IF(ScalarArrayOpExpr, condition);
  if (test == nullptr || !test->useOr) return condition;
  const auto* array = CQAP_NODE_IF(ArrayExpr, lsecond(test->args));
  constexpr int kMaxElements = 8;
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
  if (as_semijoin(condition) != nullptr) return true;
  const auto* junction = CQAP_NODE_IF(BoolExpr, spelled_out(condition));
  if (junction == nullptr) return as_equality(resolve(condition, scope)).has_value();
  const Expressions parts = items_of(junction->args);
  const auto part_joins = [&](Node* part) { return joins(part, scope); };
  if (junction->boolop == AND_EXPR) return std::ranges::any_of(parts, part_joins);
  return junction->boolop == OR_EXPR &&
         (std::ranges::any_of(parts, as_semijoin) || std::ranges::all_of(parts, part_joins));
}

}  // namespace

Drafts add_condition(const Draft& draft, Node* condition) {
  const auto* junction = CQAP_NODE_IF(BoolExpr, spelled_out(condition));
  Drafts drafts;
  if (junction != nullptr && junction->boolop == AND_EXPR) {
    drafts = {draft};
    for (Node* part : items_of(junction->args)) {
      drafts = for_each(drafts, [&](const Draft& each) { return add_condition(each, part); });
    }
    return drafts;
  }
  if (const SubLink* link = as_semijoin(condition)) {
    drafts = add_semijoin(draft, link);
  } else if (junction != nullptr && joins(condition, draft.scope)) {
    for (Node* arm : items_of(junction->args)) add_drafts(drafts, add_condition(draft, arm));
  } else {
    return add_resolved(draft, resolve(condition, draft.scope));
  }
  for (Draft& each : drafts) each.columns.clear();
  Mark(draft).remove_duplicates(drafts);
  return drafts;
}

Drafts join_subquery(const Draft& draft, const Query* subquery) {
  check_clauses(subquery);
  if (subquery->hasAggs || subquery->groupClause != NIL || subquery->havingQual != nullptr) {
    refuse("aggregates or GROUP BY in a subquery", "Only the outermost query may group its rows.",
           "Count in the outermost query, or write DISTINCT if nothing is counted.");
  }
  if (subquery->limitCount != nullptr || subquery->limitOffset != nullptr) {
    refuse("LIMIT or OFFSET in a subquery", "Only the outermost query may limit its rows.",
           "Move the clause to the outermost query.");
  }
  if (subquery->setOperations != nullptr) return join_union(draft, subquery);
  Expressions columns;
  for (const TargetEntry* output : outputs_of(subquery)) columns.push_back(as_node(output->expr));
  Drafts drafts = join_select(draft, subquery, columns);
  if (subquery->distinctClause != NIL) Mark(draft).remove_duplicates(drafts);
  return drafts;
}

std::vector<Conjunction> flatten(const Query* query, const Expressions& columns) {
  const Drafts drafts = join_select(Draft(), query, columns);
  return {drafts.begin(), drafts.end()};
}

}  // namespace cqap::pg::query
