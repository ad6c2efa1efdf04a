#include "pg/plan/form.h"

#include <algorithm>

#include "pg/compat/query_tree.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

// All in the unnamed namespace runs inside the fence.

namespace cqap::pg {

using namespace query;

namespace {

// A query, and those around it as far as the level's own.
struct Scope {
  const Query* query;
  const Scope* outer;
};

// Null if that is outside the level.
const Scope* enclosing(const Scope* scope, unsigned levels_up) {
  for (; scope != nullptr && levels_up > 0; --levels_up) scope = scope->outer;
  return scope;
}

// The one argument of a cast or of a function such as lower(). Null for any other node.
Node* sole_argument(Node* node) {
  if (const auto* relabel = CQAP_NODE_IF(RelabelType, node)) return as_node(relabel->arg);
  if (const auto* coercion = CQAP_NODE_IF(ArrayCoerceExpr, node)) return as_node(coercion->arg);
  const auto* function = CQAP_NODE_IF(FuncExpr, node);
  if (function == nullptr || list_length(function->args) != 1) return nullptr;
  return as_node(linitial(function->args));
}

Node* innermost(Node* node) {
  while (Node* argument = sole_argument(node)) node = argument;
  return node;
}

bool is_constant(Node* node) {
  node = without_relabeling(node);
  const auto* array = CQAP_NODE_IF(ArrayExpr, node);
  if (array == nullptr) return IsA(node, Const) && castNode(Const, node)->consttype != BOOLOID;
  for (int i = 0; i < list_length(array->elements); ++i) {
    Node* element = as_node(list_nth(array->elements, i));
    const auto* cast = CQAP_NODE_IF(FuncExpr, element);
    if (cast != nullptr && cast->funcformat == COERCE_IMPLICIT_CAST)
      element = as_node(linitial(cast->args));
    if (!is_constant(element)) return false;
  }
  return true;
}

TableColumn column_behind(Node* expression, const Scope* scope);

TableColumn column_behind_output(const Query* query, AttrNumber output, const Scope* outer) {
  if (query->commandType != CMD_SELECT || output > list_length(query->targetList)) return {};
  const Scope scope{query, outer};
  return column_behind(as_node(list_nth_node(TargetEntry, query->targetList, output - 1)->expr),
                       &scope);
}

// The table column that an expression reads, seen through joins, subqueries and CTEs. Its table is
// invalid if there is none.
TableColumn column_behind(Node* expression, const Scope* scope) {
  const auto* var = CQAP_NODE_IF(Var, innermost(expression));
  if (var == nullptr || var->varattno <= 0) return {};
  scope = enclosing(scope, var->varlevelsup);
  if (scope == nullptr) return {};
  const RangeTblEntry* entry = entry_of(scope->query, var->varno);
  if (entry->rtekind == RTE_RELATION) return {entry->relid, var->varattno};
  if (entry->rtekind == RTE_JOIN)
    return column_behind(as_node(list_nth(entry->joinaliasvars, var->varattno - 1)), scope);
  if (entry->rtekind == RTE_SUBQUERY)
    return column_behind_output(entry->subquery, var->varattno, scope);
  if (entry->rtekind != RTE_CTE) return {};
  scope = enclosing(scope, entry->ctelevelsup);
  for (int i = 0; scope != nullptr && i < list_length(scope->query->cteList); ++i) {
    const auto* cte = list_nth_node(CommonTableExpr, scope->query->cteList, i);
    if (!cte->cterecursive && strcmp(cte->ctename, entry->ctename) == 0)
      return column_behind_output(castNode(Query, cte->ctequery), var->varattno, scope);
  }
  return {};
}

// Copies a level, with parameters in place of what varies.
class Parameterizer {
 public:
  Parameterizer(std::span<const TableColumn> filtered, List** compared)
      : filtered_(filtered), compared_(compared) {}

  Form run(Query* query) {
    form_.query = copy_query(query);
    form_.hash = hash_combine(form_.hash, form_.shape_hash);
    return form_;
  }

 private:
  static Node* mutate(Node* node, Parameterizer* self) {
    return node != nullptr ? self->copy(node) : nullptr;
  }

  Node* copy(Node* node) {
    if (IsA(node, Query)) return as_node(copy_query(castNode(Query, node)));
    if (is_from_outside(node) || take_if_varying(node)) return parameter_for(node);
    mix(nodeTag(node));
    inspect(node);
    return expression_tree_mutator(node, compat::tree_callback(mutate), this);
  }

  Query* copy_query(Query* query) {
    const Scope scope{query, scope_};
    scope_ = &scope;
    ++depth_;
    if (query->commandType != CMD_SELECT) form_.obstacle = "the statement writes rows";
    if (query->rowMarks != NIL) form_.obstacle = "the statement locks rows";
    for (int i = 0; i < list_length(query->rtable); ++i)
      inspect_entry(list_nth_node(RangeTblEntry, query->rtable, i));
    if (query->limitOffset != nullptr) note_varying(query->limitOffset);
    Query* result =
        query_tree_mutator(query, compat::tree_callback(mutate), this, QTW_IGNORE_JOINALIASES);
    --depth_;
    scope_ = scope.outer;
    return result;
  }

  void inspect_entry(const RangeTblEntry* entry) {
    mix(entry->relid);
    if (entry->securityQuals != NIL) form_.obstacle = "row-level security applies to a table";
    if (entry->security_barrier) form_.obstacle = "the statement reads a security barrier view";
    if (entry->tablesample != nullptr) form_.obstacle = "the statement samples a table";
    if (entry->rtekind == RTE_NAMEDTUPLESTORE)
      form_.obstacle = "the statement reads a transition table";
    if (entry->rtekind == RTE_CTE && is_outside(entry->ctelevelsup))
      form_.obstacle = "the sub-select reads a CTE of an outer query";
  }

  // Hashes a node that stays, and notes which constants below it vary.
  void inspect(Node* node) {
    if (const auto* var = CQAP_NODE_IF(Var, node)) {
      mix(var->varno);
      mix(var->varattno);
    } else if (const auto* constant = CQAP_NODE_IF(Const, node)) {
      if (constant->constisnull) return;
      form_.hash = hash_combine(
          form_.hash,
          datum_image_hash(constant->constvalue, constant->constbyval, constant->constlen));
    } else if (const auto* operation = CQAP_NODE_IF(OpExpr, node)) {
      mix(operation->opno);
      inspect_comparison(linitial(operation->args), llast(operation->args));
    } else if (const auto* link = CQAP_NODE_IF(SubLink, node)) {
      if (const auto* test = CQAP_NODE_IF(OpExpr, link->testexpr)) {
        note_compared(column_behind_output(castNode(Query, link->subselect), 1, scope_),
                      as_node(linitial(test->args)));
      }
    } else if (const auto* any = CQAP_NODE_IF(ScalarArrayOpExpr, node)) {
      inspect_comparison(linitial(any->args), lsecond(any->args));
    } else if (const auto* rows = CQAP_NODE_IF(RowCompareExpr, node)) {
      for (int i = 0; i < list_length(rows->largs); ++i)
        inspect_comparison(list_nth(rows->largs, i), list_nth(rows->rargs, i));
    } else if (const auto* function = CQAP_NODE_IF(FuncExpr, node)) {
      mix(function->funcid);
      for (int i = 0; i < list_length(function->args); ++i) {
        Node* argument = as_node(list_nth(function->args, i));
        if (is_constant(argument) && type_is_array(exprType(argument))) note_varying(argument);
      }
    } else if ((IsA(node, Aggref) && is_outside(castNode(Aggref, node)->agglevelsup)) ||
               (IsA(node, GroupingFunc) && is_outside(castNode(GroupingFunc, node)->agglevelsup))) {
      form_.obstacle = "the sub-select has an aggregate of an outer query";
    }
  }

  void inspect_comparison(void* left, void* right) {
    if (!is_constant(innermost(as_node(right)))) std::swap(left, right);
    if (is_constant(innermost(as_node(right))))
      note_compared(column_behind(as_node(left), scope_), as_node(right));
  }

  void note_compared(const TableColumn& column, Node* value) {
    if (column.table == InvalidOid || !is_constant(innermost(value))) return;
    if (compared_ != nullptr)
      *compared_ = lappend_oid(lappend_oid(*compared_, column.table), column.column);
    if (std::ranges::find(filtered_, column) == filtered_.end()) note_varying(value);
  }

  void note_varying(Node* expression) {
    Node* constant = innermost(expression);
    if (is_constant(constant)) varying_ = list_append_unique_ptr(varying_, constant);
  }

  bool take_if_varying(Node* node) {
    if (!(IsA(node, Const) || IsA(node, ArrayExpr)) || !list_member_ptr(varying_, node))
      return false;
    varying_ = list_delete_ptr(varying_, node);
    return true;
  }

  bool is_outside(unsigned levels_up) const { return levels_up >= depth_; }

  bool is_from_outside(Node* node) const {
    if (const auto* var = CQAP_NODE_IF(Var, node)) return is_outside(var->varlevelsup);
    return IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXTERN;
  }

  // Equal values share a parameter, as they must where an index's query uses $1 twice.
  Node* parameter_for(Node* value) {
    if (IsA(value, Var)) {
      value = as_node(copyObjectImpl(value));
      castNode(Var, value)->varlevelsup -= depth_ - 1;
    }
    int position = 0;
    while (position < list_length(form_.arguments) &&
           !equal(list_nth(form_.arguments, position), value))
      ++position;
    if (position == list_length(form_.arguments)) form_.arguments = lappend(form_.arguments, value);
    if (position >= FUNC_MAX_ARGS - 2) {
      form_.obstacle = "the statement has too many parameters";
      form_.arguments = list_truncate(form_.arguments, FUNC_MAX_ARGS - 2);
    }
    Param* parameter = makeNode(Param);
    parameter->paramkind = PARAM_EXTERN;
    parameter->paramid = position + 1;
    parameter->paramtype = exprType(value);
    parameter->paramtypmod = exprTypmod(value);
    parameter->paramcollid = exprCollation(value);
    parameter->location = -1;
    mix(position);
    return as_node(parameter);
  }

  void mix(std::uint32_t value) { form_.shape_hash = hash_combine(form_.shape_hash, value); }

  std::span<const TableColumn> filtered_;
  List** compared_;  // if not null, gets a table's OID and a column's number for each comparison
  Form form_;
  const Scope* scope_ = nullptr;
  unsigned depth_ = 0;   // 1 in the level's own query
  List* varying_ = NIL;  // constants that are yet to be reached and replaced
};

}  // namespace

Form form_of(const Level& level, std::span<const TableColumn> filtered) {
  Form form = call([&] { return Parameterizer(filtered, nullptr).run(level.query); });
  if (level.is_recursive_union) form.obstacle = "the query is that of a recursive CTE";
  Query* query = form.query;
  query->querySource = QSRC_ORIGINAL;
  query->queryId = 0;
  query->canSetTag = true;
  query->hasRowSecurity = false;
  query->stmt_location = 0;
  query->stmt_len = 0;
  if (level.exists != nullptr) {
    SubLink* exists = CQAP_NEW_NODE(SubLink);
    exists->subLinkType = EXISTS_SUBLINK;
    exists->subselect = as_node(query);
    exists->location = -1;
    form.query = select_from(nullptr, nullptr);
    add_target(form.query, as_node(exists), "exists");
  }
  return form;
}

std::vector<TableColumn> columns_compared_with_constants(Query* query) {
  List* compared = NIL;
  call([&] { Parameterizer({}, &compared).run(query); });
  std::vector<TableColumn> columns;
  for (int i = 0; i < list_length(compared); i += 2) {
    intern(columns,
           {list_nth_oid(compared, i), static_cast<AttrNumber>(list_nth_oid(compared, i + 1))});
  }
  return columns;
}

}  // namespace cqap::pg
