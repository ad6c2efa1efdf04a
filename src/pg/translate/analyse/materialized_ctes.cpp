#include "pg/translate/analyse/materialized_ctes.h"

#include <algorithm>
#include <array>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "pg/compat/query_tree.h"
#include "pg/translate/normalize/from_list.h"

extern "C" {
#include <access/transam.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

using Ctes = std::set<const CommonTableExpr*>;

// A query and those around it, outermost first.
using Levels = std::vector<Query*>;

// Visits each node of a tree that stands in the last of `levels`, with the levels around that node.
void visit_nodes(Levels levels, void* tree,
                 const std::function<void(const Levels&, Node*)>& visit) {
  const std::size_t around = levels.size();
  for (const auto [node, depth] : nodes_of(tree)) {
    levels.resize(around + depth);
    visit(levels, node);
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

// Whether the node itself may raise an error for some values of its inputs. An aggregate does not
// count, since no condition is moved past one.
bool can_fail(Node* node) {
  constexpr std::array kHarmlessExpressions{
      T_Var,          T_Const,      T_Param,       T_List,           T_RelabelType, T_CollateExpr,
      T_BoolExpr,     T_NullTest,   T_BooleanTest, T_CaseExpr,       T_CaseWhen,    T_CaseTestExpr,
      T_CoalesceExpr, T_MinMaxExpr, T_RowExpr,     T_RowCompareExpr, T_ArrayExpr,   T_FieldSelect,
      T_Aggref};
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
    case T_SubLink:
      return castNode(SubLink, node)->subLinkType == EXPR_SUBLINK ||
             castNode(SubLink, node)->subLinkType == ROWCOMPARE_SUBLINK;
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
  const auto parts_of = [](Node* condition) {
    return items_of(fenced(make_ands_implicit, reinterpret_cast<Expr*>(condition)));
  };
  if (const auto* join = CQAP_NODE_IF(JoinExpr, node)) return parts_of(join->quals);
  if (const auto* from = CQAP_NODE_IF(FromExpr, node)) return parts_of(from->quals);
  if (node == level->havingQual) return parts_of(node);
  if (intersects_or_subtracts(node)) {
    Expressions arms;
    for (const RangeTblEntry* arm : items_of<RangeTblEntry>(level->rtable))
      arms.push_back(as_node(arm->subquery));
    return arms;
  }
  if (const auto* entry = CQAP_NODE_IF(RangeTblEntry, node); entry != nullptr && entry->lateral)
    return {lateral_references_of(entry)};
  const auto* test = CQAP_NODE_IF(SubLink, node);
  return test != nullptr && test->testexpr != nullptr ? Expressions{node} : Expressions();
}

// Whether the query may leave out rows of the tables that it reads, if need be by another CTE.
bool has_condition(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    const auto* level = CQAP_NODE_IF(Query, nested.node);
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    if (entry != nullptr) return entry->rtekind == RTE_JOIN || entry->rtekind == RTE_CTE;
    if (level == nullptr) return intersects_or_subtracts(nested.node);
    return level->jointree->quals != nullptr || level->havingQual != nullptr ||
           list_length(level->jointree->fromlist) > 1;
  });
}

bool is_materialized(const CommonTableExpr* cte) {
  const int least_uses = cte->ctematerialized == CTEMaterializeAlways ? 1 : 2;
  return !cte->cterecursive && cte->ctematerialized != CTEMaterializeNever &&
         cte->cterefcount >= least_uses;
}

// Follows the columns of an expression back through joins, subqueries and CTEs, and so meets all
// that would be part of the expression if those were inlined.
class Lineage {
 public:
  Lineage(const Levels& levels, Node* expression) { trace(levels, expression); }

  bool may_fail() const { return may_fail_; }
  const Ctes& ctes() const { return ctes_; }

 private:
  void trace(const Levels& levels, void* expression) {
    visit_nodes(levels, expression, [&](const Levels& around, Node* node) {
      may_fail_ = may_fail_ || (can_fail(node) && has_node(node, T_Var));
      const Var* column = CQAP_NODE_IF(Var, node);
      if (column == nullptr) return;
      const Levels own(around.begin(), around.end() - column->varlevelsup);
      trace_column(own, entry_of(own.back(), column->varno), column->varattno);
    });
  }

  // Column 0 is the whole row.
  void trace_column(Levels levels, RangeTblEntry* entry, int column) {
    fenced(check_stack_depth);
    if (!traced_.emplace(entry, column).second) return;
    if (entry->rtekind == RTE_SUBQUERY) {
      trace_output(std::move(levels), entry->subquery, column);
    } else if (entry->rtekind == RTE_CTE) {
      levels.resize(levels.size() - entry->ctelevelsup);
      const CommonTableExpr* cte = cte_of(levels.back(), entry);
      ctes_.insert(cte);
      trace_output(std::move(levels), castNode(Query, cte->ctequery), column);
    } else {
      List* columns =
          entry->rtekind == RTE_JOIN ? entry->joinaliasvars : compat::grouping_expressions(entry);
      trace(levels, column > 0 && columns != NIL ? list_nth(columns, column - 1) : columns);
    }
  }

  void trace_output(Levels levels, Query* query, int column) {
    levels.push_back(query);
    if (query->setOperations != nullptr) {
      for (RangeTblEntry* arm : items_of<RangeTblEntry>(query->rtable))
        trace_column(levels, arm, column);
      return;
    }
    for (TargetEntry* output : outputs_of(query)) {
      if (column == 0 || output->resno == column) trace(levels, output->expr);
    }
  }

  bool may_fail_ = false;
  Ctes ctes_;
  std::set<std::pair<const RangeTblEntry*, int>> traced_;
};

}  // namespace

Ctes guarding_ctes(Query* statement) {
  Ctes candidates;
  for (const auto [node, depth] : nodes_of(statement)) {
    const auto* cte = CQAP_NODE_IF(CommonTableExpr, node);
    if (cte != nullptr && is_materialized(cte) && has_condition(castNode(Query, cte->ctequery)))
      candidates.insert(cte);
  }
  Ctes guarding;
  if (candidates.empty()) return guarding;
  visit_nodes({}, statement, [&](const Levels& levels, Node* node) {
    if (levels.empty()) return;
    for (Node* condition : conditions_of(node, levels.back())) {
      const Lineage lineage(levels, condition);
      for (const CommonTableExpr* cte : lineage.ctes()) {
        if (lineage.may_fail() && candidates.contains(cte)) guarding.insert(cte);
      }
    }
  });
  return guarding;
}

}  // namespace cqap::pg::query
