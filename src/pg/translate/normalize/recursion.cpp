#include "pg/translate/normalize/recursion.h"

#include <cstring>
#include <utility>

#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/subqueries.h"
#include "pg/translate/size_limit.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <rewrite/rewriteManip.h>
}

namespace cqap::pg::query {

namespace {

// Makes `use`, which stands `depth` queries below the one that defines the CTE, a subquery.
void isolate(const CommonTableExpr* cte, RangeTblEntry* use, int depth) {
  CommonTableExpr* own = copy_of(cte);
  own->cterefcount = 1;
  // Its references to itself stay as they are, and those to the queries around it move.
  fenced(IncrementVarSublevelsUp, own->ctequery, depth + 1, 2);
  for (const auto [node, below] : nodes_of(own->ctequery)) {
    Var* var = CQAP_NODE_IF(Var, node);
    if (var != nullptr && static_cast<int>(var->varlevelsup) == below)
      var->varlevelsup += depth + 1;
  }
  read_through_subquery(use, own)->hasRecursive = true;
}

// Whether the CTE reads one from outside itself. A copy of it would change that one's count of
// uses.
bool reads_another_cte(CommonTableExpr* cte) {
  return std::ranges::any_of(nodes_of(cte->ctequery), [&](Nested nested) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    if (entry == nullptr || entry->rtekind != RTE_CTE) return false;
    const int levels_up = static_cast<int>(entry->ctelevelsup);
    // A recursion further out may have the same name.
    return levels_up > nested.depth ||
           (levels_up == nested.depth && std::strcmp(entry->ctename, cte->ctename) != 0);
  });
}

bool reads_a_table(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return entry != nullptr && entry->rtekind == RTE_RELATION;
  });
}

// SELECT of one column of a subquery that refers to no query around it.
Query* column_of(Query* subquery, int column) {
  Query* select = select_from(subquery_entry(subquery), nullptr);
  add_target(select, column_like(1, column, outputs_of(subquery)[column - 1]->expr), "value");
  return select;
}

}  // namespace

std::vector<std::pair<RangeTblEntry*, int>> uses_of(const CommonTableExpr* cte, Query* owner) {
  std::vector<std::pair<RangeTblEntry*, int>> uses;
  for (const auto [node, depth] : nodes_of(owner)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry != nullptr && entry->rtekind == RTE_CTE && !entry->self_reference &&
        static_cast<int>(entry->ctelevelsup) == depth - 1 &&
        std::strcmp(entry->ctename, cte->ctename) == 0) {
      uses.emplace_back(entry, depth - 1);
    }
  }
  return uses;
}

Query* read_through_subquery(RangeTblEntry* use, CommonTableExpr* own) {
  RangeTblEntry* reference = copy_of(use);
  reference->ctelevelsup = own != nullptr ? 0 : use->ctelevelsup + 1;
  Query* select = select_from(reference, nullptr);
  if (own != nullptr) select->cteList = list_of({as_node(own)});
  for (int i = 0; i < list_length(use->coltypes); ++i) {
    add_target(
        select,
        as_node(fenced(makeVar, 1, i + 1, list_nth_oid(use->coltypes, i),
                       list_nth_int(use->coltypmods, i), list_nth_oid(use->colcollations, i), 0)),
        strVal(list_nth(use->eref->colnames, i)));
  }
  RangeTblEntry* entry = subquery_entry(select);
  entry->alias = use->alias;
  entry->eref = use->eref;
  *use = *entry;
  return select;
}

void isolate_recursion(Query* statement) {
  SizeLimit limit;
  // Inner queries first, so that what is copied has been dealt with.
  const std::vector<Nested> nodes = nodes_of(statement);
  for (auto nested = nodes.rbegin(); nested != nodes.rend(); ++nested) {
    Query* owner = CQAP_NODE_IF(Query, nested->node);
    if (owner == nullptr) continue;
    // The parser puts each CTE after those that it reads.
    for (CommonTableExpr* cte : items_of<CommonTableExpr>(owner->cteList)) {
      if (!cte->cterecursive || reads_another_cte(cte)) continue;
      owner->cteList = fenced(list_delete_ptr, owner->cteList, cte);
      for (const auto& [use, depth] : uses_of(cte, owner)) {
        limit.charge(size_of(cte));
        isolate(cte, use, depth);
      }
    }
    if (owner->cteList == NIL) owner->hasRecursive = false;
  }
}

CommonTableExpr* isolated_recursion(const Query* query) {
  if (list_length(query->cteList) != 1 || list_length(query->rtable) != 1) return nullptr;
  auto* cte = linitial_node(CommonTableExpr, query->cteList);
  return cte->cterecursive && entry_of(query, 1)->rtekind == RTE_CTE ? cte : nullptr;
}

bool reads_outer_cte(Query* level) {
  return std::ranges::any_of(nodes_of(level), [](Nested nested) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return entry != nullptr && entry->rtekind == RTE_CTE &&
           static_cast<int>(entry->ctelevelsup) >= nested.depth;
  });
}

std::optional<Recursion> Recursion::of(Query* query) {
  const CommonTableExpr* cte = isolated_recursion(query);
  if (cte == nullptr || cte->search_clause != nullptr || cte->cycle_clause != nullptr) {
    return std::nullopt;
  }
  Recursion recursion;
  recursion.query = copy_of(query);
  recursion.terms = castNode(Query, isolated_recursion(recursion.query)->ctequery);
  const auto* operation = castNode(SetOperationStmt, recursion.terms->setOperations);
  if (index_of(operation->rarg) == 0 || recursion.terms->cteList != NIL) return std::nullopt;
  recursion.step_entry = entry_of(recursion.terms, index_of(operation->rarg));
  recursion.step = copy_of(recursion.step_entry->subquery);
  if (!only_selects(recursion.step) || recursion.step->distinctClause != NIL) return std::nullopt;
  remove_join_aliases(recursion.step);

  if (index_of(operation->larg) != 0) {
    recursion.seed = entry_of(recursion.terms, index_of(operation->larg))->subquery;
  } else {
    recursion.seed = copy_of(recursion.terms);
    recursion.seed->setOperations = operation->larg;
    recursion.seed->rtable = fenced(list_delete_last, recursion.seed->rtable);
  }
  // The parser allows just one reference to the working table, and CTEs that hide another stay.
  for (Node* item : read_from_list(recursion.step).items) {
    const int index = index_of(item);
    if (index != 0 && entry_of(recursion.step, index)->self_reference) recursion.working = index;
  }
  const auto has_own_types = [&](const Query* term) {
    return std::ranges::all_of(outputs_of(term), [&](const TargetEntry* output) {
      return type_of(output->expr) == list_nth_oid(operation->colTypes, output->resno - 1);
    });
  };
  if (recursion.working == 0 || !has_own_types(recursion.seed) || !has_own_types(recursion.step)) {
    return std::nullopt;
  }
  return recursion;
}

Query* Recursion::after_tableless_seed() const {
  if (reads_a_table(seed) || !reads_a_table(step)) return nullptr;
  Query* first_round = copy_of(step);
  RangeTblEntry* working_table = entry_of(first_round, working);
  RangeTblEntry* seed_rows = subquery_entry(copy_of(seed));
  seed_rows->eref = working_table->eref;
  *working_table = *seed_rows;

  Query* rest = copy_of(query);
  auto* rest_terms = castNode(Query, isolated_recursion(rest)->ctequery);
  const int first = index_of(castNode(SetOperationStmt, rest_terms->setOperations)->larg);
  if (first == 0) return nullptr;
  entry_of(rest_terms, first)->subquery = first_round;
  return rest;
}

std::optional<RecursionColumn> recursion_read_by(const Query* values) {
  if (!only_selects(values) || outputs_of(values).size() != 1) return std::nullopt;
  const Query* level = values;
  int column = 1;
  while (only_selects(level)) {
    const FromList from = read_from_list(level);
    const Var* var =
        CQAP_NODE_IF(Var, without_relabeling(as_node(outputs_of(level)[column - 1]->expr)));
    if (from.items.size() != 1 || !from.left_joins.empty() || !from.conditions.empty() ||
        var == nullptr || var->varlevelsup != 0 || var->varattno <= 0 ||
        entry_of(level, var->varno)->rtekind != RTE_SUBQUERY) {
      break;
    }
    Query* subquery = entry_of(level, var->varno)->subquery;
    column = var->varattno;
    if (const auto recursion = Recursion::of(subquery)) return RecursionColumn{*recursion, column};
    level = subquery;
  }
  return std::nullopt;
}

Node* with_seed_apart(const SubLink* link) {
  std::optional<SetTest> test = as_set_test(link);
  const auto read = test ? recursion_read_by(test->values) : std::nullopt;
  Query* rest = read ? read->recursion.after_tableless_seed() : nullptr;
  if (rest == nullptr) return nullptr;
  Expressions arms;
  for (Query* part : {copy_of(read->recursion.seed), rest}) {
    test->values = column_of(part, read->column);
    arms.push_back(sublink_of(*test));
  }
  return as_node(fenced(make_orclause, list_of(arms)));
}

}  // namespace cqap::pg::query
