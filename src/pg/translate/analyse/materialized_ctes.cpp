#include "pg/translate/analyse/materialized_ctes.h"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "pg/compat/query_tree.h"
#include "pg/translate/normalize/from_list.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// A query and those around it, outermost first.
using Levels = std::vector<Query*>;

// Visits the nodes of a tree that stands in the last of `levels`, each with the levels around it.
// It leaves out those below a node for which `visit` returns false.
void visit_nodes(Levels levels, void* tree,
                 const std::function<bool(const Levels&, Node*)>& visit) {
  const std::size_t around = levels.size();
  const std::vector<Nested> nodes = nodes_of(tree);
  for (std::size_t i = 0; i < nodes.size();) {
    const auto [node, depth] = nodes[i];
    levels.resize(around + depth);
    i += visit(levels, node) ? 1 : size_of(node);
    if (Query* query = CQAP_NODE_IF(Query, node)) levels.push_back(query);
  }
}

// Few of the built-in comparisons are marked leakproof, but no value makes one fail.
bool operator_can_fail(Oid oid) {
  constexpr std::array<std::string_view, 6> kComparisons{"=", "<>", "<", "<=", ">", ">="};
  if (oid < FirstGenbkiObjectId && std::ranges::count(kComparisons, fenced(get_opname, oid)) > 0)
    return false;
  return !cannot_fail(fenced(get_opcode, oid));
}

bool gives_at_most_one_row(const Query* query) {
  return constant_count(query->limitCount) == 1
             ? query->limitOption != LIMIT_OPTION_WITH_TIES
             : query->hasAggs && query->groupClause == NIL && query->groupingSets == NIL &&
                   !query->hasTargetSRFs;
}

// Whether the node itself may raise an error for some values of its inputs.
bool can_fail(Node* node) {
  constexpr std::array kHarmlessExpressions{
      T_Var,          T_Const,      T_Param,       T_List,           T_RelabelType, T_CollateExpr,
      T_BoolExpr,     T_NullTest,   T_BooleanTest, T_CaseExpr,       T_CaseWhen,    T_CaseTestExpr,
      T_CoalesceExpr, T_MinMaxExpr, T_RowExpr,     T_RowCompareExpr, T_ArrayExpr,   T_FieldSelect};
  constexpr std::array kQueryParts{
      T_Query,    T_TargetEntry, T_RangeTblEntry,    T_RangeTblRef,
      T_FromExpr, T_JoinExpr,    T_SetOperationStmt, T_CommonTableExpr};
  switch (nodeTag(node)) {
    case T_FuncExpr:
      return !cannot_fail(castNode(FuncExpr, node)->funcid);
    case T_OpExpr:
    case T_DistinctExpr:
    case T_NullIfExpr:
      return operator_can_fail(reinterpret_cast<OpExpr*>(node)->opno);
    case T_ScalarArrayOpExpr:
      return operator_can_fail(castNode(ScalarArrayOpExpr, node)->opno);
    case T_SubLink: {
      const auto* link = castNode(SubLink, node);
      return (link->subLinkType == EXPR_SUBLINK || link->subLinkType == ROWCOMPARE_SUBLINK) &&
             !gives_at_most_one_row(castNode(Query, link->subselect));
    }
    default:
      return std::ranges::count(kHarmlessExpressions, nodeTag(node)) == 0 &&
             std::ranges::count(kQueryParts, nodeTag(node)) == 0;
  }
}

bool intersects_or_subtracts(Node* node) {
  const auto* operation = CQAP_NODE_IF(SetOperationStmt, node);
  return operation != nullptr && operation->op != SETOP_UNION;
}

// The conditions that a node has, or that translation may make of it, and anything else of it that
// can be evaluated before a join is complete. `level` is the query that the node is in.
Expressions conditions_of(Node* node, const Query* level) {
  if (const auto* from = CQAP_NODE_IF(FromExpr, node)) return {from->quals};
  if (node == level->havingQual) return {node};
  if (const auto* entry = CQAP_NODE_IF(RangeTblEntry, node); entry != nullptr && entry->lateral)
    return {lateral_references_of(entry)};
  if (const auto* test = CQAP_NODE_IF(SubLink, node); test != nullptr && test->testexpr != nullptr)
    return {node};
  Expressions conditions;
  if (intersects_or_subtracts(node)) {
    for (const RangeTblEntry* arm : items_of<RangeTblEntry>(level->rtable))
      conditions.push_back(as_node(arm->subquery));
  } else if (const auto* join = CQAP_NODE_IF(JoinExpr, node)) {
    conditions.push_back(join->quals);
    // An output that an outer join may replace by NULL is computed as early as it can be.
    for (Node* side : {join->larg, join->rarg}) {
      if (join->jointype == JOIN_INNER || (join->jointype == JOIN_LEFT && side == join->larg))
        continue;
      for (const int index : entries_in(side))
        conditions.push_back(as_node(fenced(makeVar, index, 0, RECORDOID, -1, InvalidOid, 0)));
    }
  }
  return conditions;
}

// Whether the query may leave out rows of the tables that it reads, if need be by way of another
// CTE or of a function that the planner inlines.
bool has_condition(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    const auto* level = CQAP_NODE_IF(Query, nested.node);
    if (const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node))
      return entry->rtekind == RTE_JOIN || entry->rtekind == RTE_CTE ||
             entry->rtekind == RTE_FUNCTION;
    if (level == nullptr) return intersects_or_subtracts(nested.node);
    return level->jointree->quals != nullptr || level->havingQual != nullptr ||
           level->hasTargetSRFs || list_length(level->jointree->fromlist) > 1;
  });
}

bool is_materialized(const CommonTableExpr* cte) {
  const int least_uses = cte->ctematerialized == CTEMaterializeAlways ? 1 : 2;
  return cte->cterecursive ||
         (cte->ctematerialized != CTEMaterializeNever && cte->cterefcount >= least_uses);
}

// Follows the columns of conditions back through joins, subqueries and CTEs, and so meets all that
// would be part of a condition if those were inlined. It finds the CTEs that give a value to a step
// that can fail, and those that compute such a step.
class Lineage {
 public:
  void follow_condition(const Levels& levels, Node* condition) { follow(levels, condition, false); }

  bool has_found(const CommonTableExpr* cte) const { return found_.contains(cte); }

 private:
  // `is_input` says that a step that can fail takes the value. All three return whether they met
  // such a step.
  bool follow(const Levels& levels, void* expression, bool is_input) {
    bool fails = false;
    visit_nodes(levels, expression, [&](const Levels& around, Node* node) {
      if (IsA(node, Aggref)) return false;  // no condition is moved past one
      if (const Var* column = CQAP_NODE_IF(Var, node)) {
        const Levels own(around.begin(), around.end() - column->varlevelsup);
        if (is_input && own.size() > levels.size()) return true;  // a subquery's own column
        fails |=
            follow_column(own, entry_of(own.back(), column->varno), column->varattno, is_input);
        return true;
      }
      // A test such as `~ ANY` takes the subquery's outputs as parameters.
      const SubLink* test = CQAP_NODE_IF(SubLink, node);
      if (test != nullptr &&
          (is_input || std::ranges::any_of(nodes_of(test->testexpr), can_fail, &Nested::node))) {
        follow_output(around, castNode(Query, test->subselect), 0, true);
        fails = true;
      }
      if (is_input) {
        inputs_.insert(node);
      } else if (can_fail(node) && has_node(node, T_Var)) {
        if (!inputs_.contains(node)) follow(around, node, true);
        fails = true;
      }
      return true;
    });
    return fails;
  }

  // Column 0 is the whole row.
  bool follow_column(Levels levels, RangeTblEntry* entry, int column, bool is_input) {
    fenced(check_stack_depth);
    const auto [known, is_new] = followed_.try_emplace({entry, column, is_input}, false);
    bool& fails = known->second;
    if (!is_new) return fails;
    if (entry->rtekind == RTE_SUBQUERY) {
      fails = follow_output(std::move(levels), entry->subquery, column, is_input);
    } else if (entry->rtekind == RTE_CTE) {
      levels.resize(levels.size() - entry->ctelevelsup);
      const CommonTableExpr* cte = cte_of(levels.back(), entry);
      fails = follow_output(std::move(levels), castNode(Query, cte->ctequery), column, is_input);
      // Nearly every recursion computes its depth, and tests that.
      if (cte->cterecursive ? is_input && !entry->self_reference : is_input || fails)
        found_.insert(cte);
    } else if (List* columns = entry->rtekind == RTE_JOIN ? entry->joinaliasvars
                                                          : compat::grouping_expressions(entry)) {
      fails = follow(levels, column > 0 ? list_nth(columns, column - 1) : columns, is_input);
    } else {
      fails = follow(levels, lateral_references_of(entry), is_input);
    }
    return fails;
  }

  bool follow_output(Levels levels, Query* query, int column, bool is_input) {
    levels.push_back(query);
    bool fails = false;
    if (query->setOperations != nullptr) {
      for (RangeTblEntry* arm : items_of<RangeTblEntry>(query->rtable))
        fails |= follow_column(levels, arm, column, is_input);
      return fails;
    }
    for (TargetEntry* output : outputs_of(query)) {
      if (column == 0 || output->resno == column) fails |= follow(levels, output->expr, is_input);
    }
    return fails;
  }

  std::set<const CommonTableExpr*> found_;
  // With these two, each part of the statement is followed only once in each way.
  std::map<std::tuple<const RangeTblEntry*, int, bool>, bool> followed_;
  std::set<const Node*> inputs_;
};

}  // namespace

std::set<const CommonTableExpr*> guarding_ctes(Query* statement) {
  std::set<const CommonTableExpr*> ctes;
  for (const auto [node, depth] : nodes_of(statement)) {
    const auto* cte = CQAP_NODE_IF(CommonTableExpr, node);
    if (cte != nullptr && is_materialized(cte) && has_condition(castNode(Query, cte->ctequery)))
      ctes.insert(cte);
  }
  if (ctes.empty()) return ctes;
  Lineage lineage;
  visit_nodes({}, statement, [&](const Levels& levels, Node* node) {
    for (Node* condition : levels.empty() ? Expressions() : conditions_of(node, levels.back()))
      lineage.follow_condition(levels, condition);
    return true;
  });
  std::erase_if(ctes, [&](const CommonTableExpr* cte) { return !lineage.has_found(cte); });
  return ctes;
}

}  // namespace cqap::pg::query
