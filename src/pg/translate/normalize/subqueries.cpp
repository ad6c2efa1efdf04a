#include "pg/translate/normalize/subqueries.h"

#include <utility>

#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/outer_references.h"
#include "pg/translate/normalize/recursion.h"

extern "C" {
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <parser/parse_clause.h>
#include <rewrite/rewriteManip.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {

namespace {

constexpr int kLeftToSql = -1;  // a subLinkId, which PostgreSQL uses only in UPDATE

Node* first_output(const Query* query) { return as_node(outputs_of(query)[0]->expr); }

// SELECT * FROM (subquery), where the subquery refers to no query around it.
Query* select_all_from(Query* subquery) {
  Query* select = select_from(subquery_entry(subquery), nullptr);
  for (TargetEntry* output : outputs_of(subquery)) {
    add_target(select, as_node(fenced(makeVarFromTargetEntry, 1, output)), output->resname);
  }
  return select;
}

// Whether the query means the same at another depth of nesting.
bool can_be_moved(Query* query) { return !has_outer_references(query) && !reads_outer_cte(query); }

// One side of an IN's comparison, with `value` in place of the subquery's output.
Node* with_output(Node* side, Node* value) {
  return replace_nodes(side, [&](Node* node, int /*depth*/) -> Node* {
    if (IsA(node, SubLink)) return node;  // its parameters are its own
    const Param* output = CQAP_NODE_IF(Param, node);
    return output != nullptr && output->paramkind == PARAM_SUBLINK ? value : nullptr;
  });
}

std::optional<SetTest> in_as_set_test(const SubLink* link) {
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, link->testexpr);
  auto* values = castNode(Query, link->subselect);
  if (comparison == nullptr || !can_be_moved(values)) return std::nullopt;
  Node* compared = as_node(lsecond(comparison->args));
  values = copy_of(values);
  if (!IsA(without_relabeling(compared), Param)) {
    values = select_all_from(values);
    TargetEntry* output = outputs_of(values)[0];
    output->expr = reinterpret_cast<Expr*>(with_output(compared, as_node(output->expr)));
  }
  return SetTest{as_node(linitial(comparison->args)), values, comparison->opno,
                 comparison->inputcollid};
}

bool reads_outer_column(Node* expression) {
  return std::ranges::any_of(nodes_of(expression), [](Nested nested) {
    const Var* var = CQAP_NODE_IF(Var, nested.node);
    return var != nullptr && static_cast<int>(var->varlevelsup) > nested.depth;
  });
}

std::optional<SetTest> exists_as_set_test(const SubLink* link) {
  Query* values = copy_of(castNode(Query, link->subselect));
  const Const* limit = CQAP_NODE_IF(Const, folded(values->limitCount));
  if (limit != nullptr && (limit->constisnull || DatumGetInt64(limit->constvalue) > 0)) {
    values->limitCount = nullptr;
  }
  if (!only_selects(values)) return std::nullopt;
  values->targetList = values->sortClause = values->distinctClause = NIL;
  remove_join_aliases(values);
  FromList from = read_from_list(values);
  const auto tie = std::ranges::find_if(from.conditions, reads_outer_column);
  if (tie == from.conditions.end()) return std::nullopt;
  const OpExpr* comparison = CQAP_NODE_IF(OpExpr, *tie);
  if (comparison == nullptr || list_length(comparison->args) != 2) return std::nullopt;
  from.conditions.erase(tie);

  Expressions sides = items_of(comparison->args);
  Oid equality = comparison->opno;
  if (!reads_outer_column(sides[0])) {
    std::swap(sides[0], sides[1]);
    equality = fenced(get_commutator, equality);
  }
  if (equality == InvalidOid || !entries_read_by(sides[0]).empty()) return std::nullopt;
  add_target(values, sides[1], "value");
  write_from_list(values, from);
  if (!can_be_moved(values)) return std::nullopt;
  Node* column = copy_of(sides[0]);
  fenced(IncrementVarSublevelsUp, column, -1, 1);
  return SetTest{column, values, equality, comparison->inputcollid};
}

Node* unnested(Node* expression) {
  const FuncExpr* function = CQAP_NODE_IF(FuncExpr, expression);
  return function != nullptr && function->funcid == F_UNNEST_ANYARRAY
             ? as_node(linitial(function->args))
             : nullptr;
}

// The rows of a tree of INTERSECT and EXCEPT, perhaps with duplicates. Null if it has anything
// else.
Query* select_for(const Query* level, Node* tree) {
  fenced(check_stack_depth);
  if (index_of(tree) != 0) return copy_of(entry_of(level, index_of(tree))->subquery);
  const auto* operation = castNode(SetOperationStmt, tree);
  if (operation->op == SETOP_UNION || operation->all) return nullptr;
  Query* left = select_for(level, operation->larg);
  Query* right = select_for(level, operation->rarg);
  if (left == nullptr || right == nullptr) return nullptr;

  Query* select = select_all_from(left);
  Query* other = select_all_from(right);
  Expressions ties;
  for (int i = 0; i < list_length(operation->colTypes); ++i) {
    Node* mine = as_node(outputs_of(select)[i]->expr);
    Node* theirs = as_node(outputs_of(other)[i]->expr);
    const Oid type = list_nth_oid(operation->colTypes, i);
    const Oid collation = list_nth_oid(operation->colCollations, i);
    // A set operation finds two NULLs equal, and `=` does not.
    if (type_of(mine) != type || type_of(theirs) != type || collation_of(mine) != collation ||
        !(is_never_null(select, mine) || is_never_null(other, theirs))) {
      return nullptr;
    }
    ties.push_back(comparison_of(list_nth_node(SortGroupClause, operation->groupClauses, i)->eqop,
                                 theirs, pushed_down(mine, 1), collation));
  }
  other->jointree->quals = conjunction_of(ties);
  Node* test = sublink_of(EXISTS_SUBLINK, other);
  select->jointree->quals = operation->op == SETOP_INTERSECT ? test : negation_of(test);
  return select;
}

// Such an expression is never NULL, so it is true just when it would let a row through WHERE.
bool is_made_of_exists(Node* expression) {
  if (const auto* link = CQAP_NODE_IF(SubLink, expression)) {
    return link->subLinkType == EXISTS_SUBLINK;
  }
  const auto* junction = CQAP_NODE_IF(BoolExpr, expression);
  return junction != nullptr && junction->boolop != NOT_EXPR &&
         std::ranges::all_of(items_of(junction->args), is_made_of_exists);
}

// x IN (S) is true if S has x. Otherwise it is false, unless x or a value of S is NULL.
Node* in_as_exists(const SubLink* link, bool null_is_false) {
  const std::optional<SetTest> test = in_as_set_test(link);
  if (!test || has_node(test->column, T_SubLink)) return nullptr;
  Query* match = select_all_from(test->values);
  match->jointree->quals = comparison_of(test->equality, pushed_down(test->column, 1),
                                         first_output(match), test->collation);
  Node* found = sublink_of(EXISTS_SUBLINK, match);
  if (null_is_false) return found;
  if (!fenced(op_strict, test->equality) ||
      !fenced(op_hashjoinable, test->equality, type_of(test->column))) {
    return nullptr;
  }
  SubLink* original = copy_of(link);
  original->subLinkId = kLeftToSql;
  Node* doubt = as_node(original);
  if (is_never_null(test->values, first_output(test->values))) {
    doubt = conjunction_of({negation_of(is_not_null(test->column)), doubt});
  }
  return as_node(fenced(make_orclause, list_of({found, doubt})));
}

Node* with_tests_rewritten(Node* expression, bool null_is_false) {
  return replace_nodes(expression, [&](Node* node, int /*depth*/) -> Node* {
    if (const auto* when = CQAP_NODE_IF(CaseWhen, node)) {
      CaseWhen* copy = copy_of(when);
      copy->expr = reinterpret_cast<Expr*>(with_tests_rewritten(as_node(when->expr), true));
      copy->result = reinterpret_cast<Expr*>(with_tests_rewritten(as_node(when->result), false));
      return as_node(copy);
    }
    const auto* link = CQAP_NODE_IF(SubLink, node);
    if (link == nullptr) {
      if (!is_made_of_exists(node)) return nullptr;
      return sublink_of(EXISTS_SUBLINK, select_from(nullptr, pushed_down(node, 1)));
    }
    Node* test = link->subLinkType == ANY_SUBLINK && !is_left_to_sql(link)
                     ? in_as_exists(link, null_is_false && node == expression)
                     : nullptr;
    return test != nullptr ? test : node;
  });
}

}  // namespace

std::optional<SetTest> as_set_test(const SubLink* link) {
  if (link->subLinkType == ANY_SUBLINK) return in_as_set_test(link);
  if (link->subLinkType == EXISTS_SUBLINK) return exists_as_set_test(link);
  return std::nullopt;
}

Node* sublink_of(const SetTest& test) {
  Param* output = parameter_like(1, first_output(test.values));
  output->paramkind = PARAM_SUBLINK;
  auto* link = castNode(SubLink, sublink_of(ANY_SUBLINK, test.values));
  link->testexpr = comparison_of(test.equality, test.column, as_node(output), test.collation);
  return as_node(link);
}

Node* array_unnested_by(const Query* values) {
  Query bare = *values;
  bare.hasTargetSRFs = false;
  const FromList from = read_from_list(values);
  if (!only_selects(&bare) || !from.conditions.empty() || !from.left_joins.empty() ||
      list_length(values->targetList) != 1 || from.items.size() > 1) {
    return nullptr;
  }
  Node* array = nullptr;
  if (from.items.empty()) {
    array = unnested(first_output(values));
  } else if (const Var* var = CQAP_NODE_IF(Var, first_output(values));
             var != nullptr && var->varattno == 1 && var->varno == index_of(from.items[0])) {
    const RangeTblEntry* entry = entry_of(values, var->varno);
    if (entry->rtekind != RTE_FUNCTION || list_length(entry->functions) != 1) return nullptr;
    array = unnested(linitial_node(RangeTblFunction, entry->functions)->funcexpr);
  }
  // An array of rows is unnested into several columns.
  const bool same_type = array != nullptr && fenced(get_base_element_type, type_of(array)) ==
                                                 type_of(first_output(values));
  return same_type && !fenced(expression_returns_set, array) ? array : nullptr;
}

bool set_operation_as_select(Query* level) {
  const auto* operation = castNode(SetOperationStmt, level->setOperations);
  Query* select = nullptr;
  if (operation->op == SETOP_UNION) {
    Query* bare = copy_of(level);
    bare->sortClause = NIL;
    bare->limitCount = bare->limitOffset = nullptr;
    select = select_all_from(bare);
  } else {
    select = select_for(level, level->setOperations);
    if (select == nullptr) return false;
  }
  for (TargetEntry* output : outputs_of(select)) {
    const TargetEntry* original = outputs_of(level)[output->resno - 1];
    output->resname = original->resname;
    output->ressortgroupref = original->ressortgroupref;
  }
  select->sortClause = level->sortClause;
  select->limitCount = level->limitCount;
  select->limitOffset = level->limitOffset;
  select->limitOption = level->limitOption;
  if (operation->op != SETOP_UNION) {
    select->distinctClause = copy_of(select->sortClause);
    for (TargetEntry* output : outputs_of(select)) {
      if (output->ressortgroupref != 0) continue;
      auto* key =
          copy_of(list_nth_node(SortGroupClause, operation->groupClauses, output->resno - 1));
      key->tleSortGroupRef = fenced(assignSortGroupRef, output, select->targetList);
      append(select->distinctClause, key);
    }
  }
  *level = *select;
  return true;
}

void rewrite_tests_in_select_list(Query* level) {
  if (level->jointree->fromlist != NIL || level->setOperations != nullptr) return;
  level->targetList = castNode(List, with_tests_rewritten(as_node(level->targetList), false));
}

bool is_left_to_sql(const SubLink* link) { return link->subLinkId == kLeftToSql; }

}  // namespace cqap::pg::query
