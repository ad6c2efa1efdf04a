#include <algorithm>
#include <utility>

#include "pg/translate/flatten/draft.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parse_coerce.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// The analyser leaves it to the planner to bring a union's arms to their common types.
void convert_columns(Drafts& drafts, const List* types, const List* collations) {
  for (Draft& draft : drafts) {
    for (int i = 0; i < list_length(types); ++i) {
      Node*& column = draft.columns[i];
      const Oid type = list_nth_oid(types, i);
      const Oid collation = list_nth_oid(collations, i);
      column = fenced(coerce_to_common_type, nullptr, column, type, "UNION");
      if (collation_of(column) != collation) {
        column =
            fenced(applyRelabelType, column, type, -1, collation, COERCE_IMPLICIT_CAST, -1, false);
      }
      column = folded(column);
    }
  }
}

// `arm` belongs to the set operation of the innermost level.
Drafts join_arm(const Draft& draft, Node* arm) {
  if (const auto* leaf = CQAP_NODE_IF(RangeTblRef, arm)) {
    return join_subquery(draft, entry_of(draft.scope.back().query, leaf->rtindex)->subquery);
  }
  const auto* operation = castNode(SetOperationStmt, arm);
  if (operation->op != SETOP_UNION) {
    const bool except = operation->op == SETOP_EXCEPT;
    refuse(except ? "EXCEPT" : "INTERSECT", "The only set operation that can be indexed is UNION.",
           except ? "Write it with NOT EXISTS." : "Write it as a join, or with IN.");
  }
  const Mark mark(draft);
  Drafts drafts;
  for (Node* side : {operation->larg, operation->rarg}) {
    Drafts of_side = join_arm(draft, side);
    mark.name_arm(of_side, side == operation->larg ? 0 : 1);
    add_drafts(drafts, std::move(of_side));
  }
  convert_columns(drafts, operation->colTypes, operation->colCollations);
  if (!operation->all) mark.remove_duplicates(drafts);
  return drafts;
}

Drafts distribute(Draft draft, const Query* query) {
  draft.scope.emplace_back(query);
  Drafts drafts = join_arm(draft, query->setOperations);
  for (Draft& each : drafts) each.scope.pop_back();
  return drafts;
}

bool stands_alone(const Query* query) {
  return std::ranges::none_of(nodes_of(const_cast<Query*>(query)), [](Nested nested) {
    const Var* var = CQAP_NODE_IF(Var, nested.node);
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return IsA(nested.node, Param) || (entry != nullptr && entry->rtekind == RTE_CTE) ||
           (var != nullptr && static_cast<int>(var->varlevelsup) >= nested.depth);
  });
}

bool is_scan(const Draft& arm, bool keeps_duplicates) {
  const auto storable = [](Node* expression) {
    return (IsA(expression, Const) || storable_in(expression)) &&
           fenced(get_typtype, type_of(expression)) != TYPTYPE_PSEUDO;
  };
  return arm.occurrences.size() == 1 &&
         (!keeps_duplicates || (arm.occurrences[0].counts_duplicates && !arm.may_overlap)) &&
         std::ranges::all_of(arm.conditions, storable) &&
         std::ranges::all_of(arm.columns, storable);
}

// A union of scans is one occurrence, so a path of k steps over it is one branch and not 2^k.
Draft join_scans(Draft draft, const Query* query, Drafts arms) {
  Occurrence merged;
  for (Draft& arm : arms) {
    Occurrence& occurrence = arm.occurrences[0];
    for (Node* condition : arm.conditions) occurrence.add_filter(condition);
    for (Scan& scan : occurrence.scans) {
      Expressions columns;
      for (Node* column : arm.columns) columns.push_back(scan.over_table(column));
      scan.columns = columns;
      merged.scans.push_back(std::move(scan));
    }
    merged.name += (merged.name.empty() ? "" : "+") + occurrence.name;
  }
  draft.columns.clear();
  for (const TargetEntry* output : outputs_of(query)) {
    merged.column_names.emplace_back(output->resname);
    draft.columns.push_back(column_like(draft.occurrences.size() + 1, output->resno, output->expr));
    draft.bag_identity.push_back(draft.columns.back());
  }
  draft.occurrences.push_back(std::move(merged));
  return draft;
}

// The row of the step before takes the place of the working table. That is sound only if each of
// its rows is treated alone.
Drafts join_working_row(Draft draft, std::size_t union_level, const RangeTblEntry* reference) {
  for (std::size_t i = union_level + 1; i < draft.scope.size(); ++i) {
    const Query* query = draft.scope[i].query;
    if (query->distinctClause == NIL && query->setOperations == nullptr) continue;
    refuse("DISTINCT or UNION in the recursive term of a CTE",
           "CTE " + in_quotes(reference->ctename) + " reads itself under such a clause.",
           "Join the two terms with UNION, which removes duplicates at every step.");
  }
  draft.columns = draft.scope[union_level].working_row;
  return {std::move(draft)};
}

// The innermost level is the CTE's union.
Drafts unroll(const Draft& draft, const CommonTableExpr* cte) {
  constexpr int kMaxSteps = 16;
  const auto* operation = castNode(SetOperationStmt, draft.scope.back().query->setOperations);
  const Mark mark(draft);
  Drafts all;
  Drafts latest = join_arm(draft, operation->larg);
  for (int step = 0; !latest.empty(); ++step) {
    if (step > kMaxSteps) {
      refuse("recursion without a constant bound on its depth",
             "CTE " + in_quotes(cte->ctename) + " does not stop within " +
                 std::to_string(kMaxSteps) + " steps on every input.",
             "Count the steps in a column, and add a condition such as depth < 4 to the "
             "recursive term.");
    }
    convert_columns(latest, operation->colTypes, operation->colCollations);
    Drafts next;
    for (Draft each : latest) {
      each.scope.back().working_row = each.columns;
      add_drafts(next, join_arm(each, operation->rarg));
    }
    mark.name_arm(latest, step);
    add_drafts(all, std::exchange(latest, std::move(next)));
  }
  if (!operation->all) mark.remove_duplicates(all);
  return all;
}

}  // namespace

Drafts join_union(const Draft& draft, const Query* query) {
  if (!stands_alone(query)) return distribute(draft, query);
  const bool all = castNode(SetOperationStmt, query->setOperations)->all;
  Drafts arms = distribute(Draft(), query);
  if (arms.empty() || !std::ranges::all_of(arms, [&](Draft& arm) { return is_scan(arm, all); })) {
    return distribute(draft, query);
  }
  Drafts drafts = {join_scans(draft, query, std::move(arms))};
  if (!all) Mark(draft).remove_duplicates(drafts);
  return drafts;
}

Drafts join_values(const Draft& draft, const RangeTblEntry* values) {
  Drafts drafts;
  for (const List* row : items_of<List>(values->values_lists)) {
    Drafts of_row = {draft};
    of_row[0].columns.clear();
    for (Node* value : items_of(row)) of_row[0].columns.push_back(resolve(value, draft.scope));
    Mark(draft).name_arm(of_row, static_cast<int>(drafts.size()));
    add_drafts(drafts, std::move(of_row));
  }
  convert_columns(drafts, values->coltypes, values->colcollations);
  return drafts;
}

Drafts join_recursive_cte(const Draft& draft, const RangeTblEntry* reference) {
  const std::size_t owner = draft.scope.size() - 1 - reference->ctelevelsup;
  if (reference->self_reference) return join_working_row(draft, owner + 1, reference);
  const auto ctes = items_of<CommonTableExpr>(draft.scope[owner].query->cteList);
  const CommonTableExpr* cte = *std::ranges::find_if(ctes, [&](const CommonTableExpr* candidate) {
    return strcmp(candidate->ctename, reference->ctename) == 0;
  });
  if (cte->search_clause != nullptr || cte->cycle_clause != nullptr) {
    refuse("SEARCH or CYCLE", "CTE " + in_quotes(cte->ctename) + " has such a clause.",
           "A constant bound on the depth already ends every cycle.");
  }
  // The CTE sees only the levels around its definition.
  const auto hidden = draft.scope.begin() + owner + 1;
  Draft inside = draft;
  inside.scope = Scope(draft.scope.begin(), hidden);
  inside.scope.emplace_back(castNode(Query, cte->ctequery));
  Drafts drafts = unroll(inside, cte);
  for (Draft& each : drafts) each.scope = draft.scope;
  return drafts;
}

}  // namespace cqap::pg::query
