// Flattening of unions, VALUES and recursive CTEs, each of which gives several branches.

#include <algorithm>
#include <iterator>
#include <utility>

#include "pg/translate/flatten/partial_join.h"
#include "pg/translate/flatten/representatives.h"

extern "C" {
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parse_coerce.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// Each changed row of a table is tried against every scan of that table.
constexpr std::size_t kMaxScans = 1024;

// The analyser leaves it to the planner to bring a union's arms to their common types.
void convert_columns(PartialJoins& partials, const List* types, const List* collations) {
  for (PartialJoin& partial : partials) {
    for (int i = 0; i < list_length(types); ++i) {
      Node*& column = partial.columns[i];
      const Oid type = list_nth_oid(types, i);
      const Oid collation = list_nth_oid(collations, i);
      column = fenced(coerce_to_common_type, nullptr, column, type, "UNION");
      if (collation_of(column) != collation) {
        column =
            fenced(applyRelabelType, column, type, -1, collation, COERCE_IMPLICIT_CAST, -1, false);
      }
      column = folded(column);
      check_use_of(partial.representatives, column);
    }
  }
}

// The arms of a union. The parser nests A UNION B UNION C two by two, and this undoes that wherever
// it changes neither the types nor the duplicates.
void list_arms(const SetOperationStmt* operation, Expressions& arms) {
  fenced(check_stack_depth);
  for (Node* side : {operation->larg, operation->rarg}) {
    const auto* nested = CQAP_NODE_IF(SetOperationStmt, side);
    if (nested != nullptr && nested->op == SETOP_UNION && (nested->all || !operation->all) &&
        same(nested->colTypes, operation->colTypes) &&
        same(nested->colCollations, operation->colCollations)) {
      list_arms(nested, arms);
    } else {
      arms.push_back(side);
    }
  }
}

// If the partial join has no table, the result may pass the limit on branches, since it may yet
// become one union of scans.
// `arm` belongs to the set operation of the innermost level.
PartialJoins join_arm(const PartialJoin& partial, Node* arm) {
  if (const auto* leaf = CQAP_NODE_IF(RangeTblRef, arm)) {
    return join_subquery(partial,
                         entry_of(partial.scope.levels.back().query, leaf->rtindex)->subquery);
  }
  const auto* operation = castNode(SetOperationStmt, arm);
  if (operation->op != SETOP_UNION) refuse("INTERSECT or EXCEPT in a join", "It is not a union.");
  const JoinPrefix prefix(partial);
  PartialJoins partials;
  Expressions arms;
  list_arms(operation, arms);
  for (int i = 0; i < std::ssize(arms); ++i) {
    PartialJoins of_arm = join_arm(partial, arms[i]);
    prefix.name_arm(of_arm, i);
    std::ranges::move(of_arm, std::back_inserter(partials));
    if (!partial.occurrences.empty() || partials.size() > kMaxScans)
      check_branch_count(partials.size());
  }
  convert_columns(partials, operation->colTypes, operation->colCollations);
  if (!operation->all) prefix.remove_duplicates(partials);
  return partials;
}

// Joins each arm of a union to its own copy of the partial join.
PartialJoins distribute(PartialJoin partial, const Query* query) {
  partial.scope.levels.emplace_back(query);
  PartialJoins partials = join_arm(partial, query->setOperations);
  for (PartialJoin& each : partials) each.scope.levels.pop_back();
  return partials;
}

// Whether the query means the same wherever it stands, and for every request.
bool stands_alone(const Query* query) {
  return std::ranges::none_of(nodes_of(const_cast<Query*>(query)), [](Nested nested) {
    const Var* var = CQAP_NODE_IF(Var, nested.node);
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return IsA(nested.node, Param) || (entry != nullptr && entry->rtekind == RTE_CTE) ||
           (var != nullptr && static_cast<int>(var->varlevelsup) >= nested.depth);
  });
}

// Whether an arm only filters one table and computes columns from its rows.
bool is_scan(const PartialJoin& arm, bool keeps_duplicates) {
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
PartialJoin join_scans(PartialJoin partial, const Query* query, PartialJoins arms) {
  Occurrence merged;
  for (PartialJoin& arm : arms) {
    Occurrence& occurrence = arm.occurrences[0];
    // Each use of a column becomes a copy of what a scan computes for it.
    const std::size_t uses = size_of(list_of(arm.conditions)) + size_of(list_of(arm.columns));
    for (const Scan& scan : occurrence.scans) {
      std::size_t largest = 1;
      for (Node* column : scan.columns.value_or(Expressions())) {
        largest = std::max(largest, size_of(column));
      }
      partial.scope.limit->charge(uses * largest);
    }
    for (Node* condition : arm.conditions) occurrence.add_filter(condition);
    for (Scan& scan : occurrence.scans) {
      Expressions columns;
      for (Node* column : arm.columns) columns.push_back(scan.over_table(column));
      scan.columns = columns;
      merged.scans.push_back(std::move(scan));
    }
    merged.name += (merged.name.empty() ? "" : "+") + occurrence.name;
    if (merged.scans.size() > kMaxScans) check_branch_count(merged.scans.size());
  }
  partial.columns.clear();
  for (const TargetEntry* output : outputs_of(query)) {
    merged.column_names.emplace_back(output->resname);
    partial.columns.push_back(
        column_like(partial.occurrences.size() + 1, output->resno, output->expr));
    partial.bag_identity.push_back(partial.columns.back());
  }
  partial.occurrences.push_back(std::move(merged));
  return partial;
}

// Joins an arm that was flattened by itself, whose occurrences are therefore numbered from 1.
PartialJoin join_flattened(PartialJoin partial, const PartialJoin& arm) {
  const int offset = static_cast<int>(partial.occurrences.size());
  const auto append_renumbered = [&](Expressions& to, const Expressions& from) {
    for (Node* expression : from) {
      partial.scope.limit->charge(size_of(expression));
      to.push_back(replace_columns(expression, [&](const Var& var) {
        return column_like(var.varno + offset, var.varattno, &var);
      }));
    }
  };
  partial.columns.clear();
  append_renumbered(partial.columns, arm.columns);
  append_renumbered(partial.conditions, arm.conditions);
  append_renumbered(partial.bag_identity, arm.bag_identity);
  append_renumbered(partial.set_identity, arm.set_identity);
  append_renumbered(partial.representatives, arm.representatives);
  std::ranges::copy(arm.occurrences, std::back_inserter(partial.occurrences));
  partial.may_overlap |= arm.may_overlap;
  return partial;
}

// Unrolling follows each row of the working table by itself, so the recursive term must read that
// table once, and as part of its join. The parser makes sure of it, except through an inner CTE.
void check_is_linear(const CommonTableExpr* cte) {
  const auto references_in = [&](Node* tree) {
    return std::ranges::count_if(nodes_of(tree), [&](Nested nested) {
      const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
      return entry != nullptr && entry->rtekind == RTE_CTE && entry->self_reference &&
             strcmp(entry->ctename, cte->ctename) == 0;
    });
  };
  // An inner CTE that reads the working table has been inlined, unless it is read twice.
  const auto hides_reference = [&](Nested nested) {
    return (IsA(nested.node, SubLink) || IsA(nested.node, CommonTableExpr)) &&
           references_in(nested.node) > 0;
  };
  if (!cte->cterecursive || references_in(cte->ctequery) > 1 ||
      std::ranges::any_of(nodes_of(cte->ctequery), hides_reference)) {
    refuse("recursion that is not linear",
           "CTE " + in_quotes(cte->ctename) + " reads itself more than once, or in a condition.",
           "Read it once, in FROM.");
  }
}

// The row of the step before takes the place of the working table. That is sound only if each of
// its rows is treated alone.
PartialJoins join_working_row(PartialJoin partial, std::size_t union_level,
                              const RangeTblEntry* reference) {
  for (std::size_t i = union_level + 1; i < partial.scope.levels.size(); ++i) {
    const Query* query = partial.scope.levels[i].query;
    if (query->distinctClause == NIL && query->setOperations == nullptr) continue;
    refuse("DISTINCT or UNION in the recursive term of a CTE",
           "CTE " + in_quotes(reference->ctename) + " reads itself under such a clause.",
           "Join the two terms with UNION, which removes duplicates at every step.");
  }
  partial.columns = partial.scope.levels[union_level].working_row;
  return only(std::move(partial));
}

// Makes branches for each step of a recursion, until folding finds the next step's condition false.
// The innermost level is the CTE's union.
PartialJoins unroll(const PartialJoin& partial, const CommonTableExpr* cte) {
  constexpr std::size_t kMaxSteps = 16;  // a step adds a table, and a branch may have 16
  const auto* operation =
      castNode(SetOperationStmt, partial.scope.levels.back().query->setOperations);
  const JoinPrefix prefix(partial);
  PartialJoins all;
  PartialJoins latest = join_arm(partial, operation->larg);
  for (std::size_t step = 0; !latest.empty(); ++step) {
    if (step > kMaxSteps || latest[0].occurrences.size() > kMaxSteps) {
      refuse("recursion without a constant bound on its depth",
             "CTE " + in_quotes(cte->ctename) + " does not stop within " +
                 std::to_string(kMaxSteps) + " steps on every input.",
             "Count the steps in a column, and add a condition such as depth < 4 to the "
             "recursive term.");
    }
    convert_columns(latest, operation->colTypes, operation->colCollations);
    PartialJoins next;
    for (PartialJoin each : latest) {
      if (!operation->all) add_representatives(each.representatives, each.columns, true);
      each.scope.levels.back().working_row = each.columns;
      add_branches(next, join_arm(each, operation->rarg));
    }
    prefix.name_arm(latest, static_cast<int>(step));
    add_branches(all, std::exchange(latest, std::move(next)));
  }
  if (!operation->all) prefix.remove_duplicates(all);
  return all;
}

}  // namespace

PartialJoins join_union(const PartialJoin& partial, const Query* query) {
  PartialJoins partials;
  if (!stands_alone(query)) {
    add_branches(partials, distribute(partial, query));
    return partials;
  }
  const bool all = castNode(SetOperationStmt, query->setOperations)->all;
  PartialJoins arms = distribute(PartialJoin(partial.scope.limit), query);
  if (arms.empty() ||
      !std::ranges::all_of(arms, [&](const PartialJoin& arm) { return is_scan(arm, all); })) {
    for (const PartialJoin& arm : arms) add_branches(partials, only(join_flattened(partial, arm)));
    return partials;
  }
  partials = only(join_scans(partial, query, std::move(arms)));
  if (!all) JoinPrefix(partial).remove_duplicates(partials);
  return partials;
}

PartialJoins join_values(const PartialJoin& partial, const RangeTblEntry* values) {
  PartialJoins partials;
  for (const List* row : items_of<List>(values->values_lists)) {
    PartialJoins of_row = {partial};
    of_row[0].columns.clear();
    for (Node* value : items_of(row)) of_row[0].columns.push_back(resolve(value, partial.scope));
    JoinPrefix(partial).name_arm(of_row, static_cast<int>(partials.size()));
    add_branches(partials, std::move(of_row));
  }
  convert_columns(partials, values->coltypes, values->colcollations);
  return partials;
}

PartialJoins join_recursive_cte(const PartialJoin& partial, const RangeTblEntry* reference) {
  const std::size_t owner = partial.scope.levels.size() - 1 - reference->ctelevelsup;
  if (reference->self_reference) return join_working_row(partial, owner + 1, reference);
  const CommonTableExpr* cte = cte_of(partial.scope.levels[owner].query, reference);
  if (cte->search_clause != nullptr || cte->cycle_clause != nullptr) {
    refuse("SEARCH or CYCLE", "CTE " + in_quotes(cte->ctename) + " has such a clause.",
           "A constant bound on the depth already ends every cycle.");
  }
  check_is_linear(cte);
  // The CTE sees only the levels around its definition.
  const auto hidden = partial.scope.levels.begin() + owner + 1;
  PartialJoin inside = partial;
  inside.scope.levels.assign(partial.scope.levels.begin(), hidden);
  inside.scope.levels.emplace_back(castNode(Query, cte->ctequery));
  PartialJoins partials = unroll(inside, cte);
  for (PartialJoin& each : partials) each.scope = partial.scope;
  return partials;
}

}  // namespace cqap::pg::query
