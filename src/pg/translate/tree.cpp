#include "pg/translate/tree.h"

#include <algorithm>
#include <cstring>
#include <exception>

#include "pg/compat/query_tree.h"
#include "pg/translate/context.h"
#include "pg/translate/work_limit.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteManip.h>
#include <utils/datum.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/resowner.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

using compat::tree_callback;

struct Listing {
  List* nodes = NIL;
  List* depths = NIL;
  int depth = 0;
};

bool list_nodes(Node* node, Listing* listing) {
  if (node == nullptr) return false;
  CHECK_FOR_INTERRUPTS();
  listing->nodes = lappend(listing->nodes, node);
  listing->depths = lappend_int(listing->depths, listing->depth);
  if (IsA(node, RangeTblEntry)) return false;
  if (!IsA(node, Query)) return expression_tree_walker(node, tree_callback(list_nodes), listing);
  ++listing->depth;
  query_tree_walker(castNode(Query, node), tree_callback(list_nodes), listing,
                    QTW_EXAMINE_RTES_BEFORE);
  --listing->depth;
  return false;
}

// About how much memory a node takes with its share of lists, as palloc rounds it up. These are
// estimates: a translation that was stopped at 64 MB had taken 50 to 90.
constexpr std::size_t kNodeBytes = 100;
constexpr std::size_t kQueryOrEntryBytes = 500;
constexpr std::size_t kColumnNameBytes = 80;

// Of a copy that shares the original's names and values.
std::size_t bytes_of_shallow_copy(Node* node) {
  const Query* query = CQAP_NODE_IF(Query, node);
  return query != nullptr ? (1 + list_length(query->rtable)) * kQueryOrEntryBytes : kNodeBytes;
}

std::size_t bytes_of_names_and_values(Node* node) {
  if (const auto* entry = CQAP_NODE_IF(RangeTblEntry, node))
    return entry->eref != nullptr ? list_length(entry->eref->colnames) * kColumnNameBytes : 0;
  const Const* constant = CQAP_NODE_IF(Const, node);
  if (constant == nullptr || constant->constisnull || constant->constbyval) return 0;
  return fenced(datumGetSize, constant->constvalue, false, constant->constlen);
}

struct Replacing {
  const Replacement& replacement;
  std::exception_ptr failure;  // kept until PostgreSQL's frames have returned
  int depth = 0;

  Node* ask(Node* node) noexcept {
    try {
      if (failure) return node;
      WorkLimit::charge_copy(bytes_of_shallow_copy(node));
      return replacement(node, depth);
    } catch (...) {
      failure = std::current_exception();
      return node;
    }
  }
};

Node* replace_in(Node* node, Replacing* replacing) {
  if (node == nullptr) return nullptr;
  CHECK_FOR_INTERRUPTS();
  if (Node* replaced = replacing->ask(node)) return replaced;
  if (!IsA(node, Query)) return expression_tree_mutator(node, tree_callback(replace_in), replacing);
  ++replacing->depth;
  Query* query = query_tree_mutator(castNode(Query, node), tree_callback(replace_in), replacing, 0);
  --replacing->depth;
  query->hasSubLinks = true;  // a replacement may have brought one in
  return as_node(query);
}

bool note_function(Oid function, void* list) {
  *static_cast<List**>(list) = list_append_unique_oid(*static_cast<List**>(list), function);
  return false;
}

bool is_foldable(Node* expression) {
  const auto varies = [](Nested nested) {
    const NodeTag tag = nodeTag(nested.node);
    return tag == T_Var || tag == T_Param || tag == T_SubLink || tag == T_CoerceToDomain;
  };
  return std::ranges::none_of(nodes_of(expression), varies) &&
         std::ranges::all_of(functions_in(expression),
                             [](Oid f) { return f < FirstNormalObjectId; });
}

// Returns null if a built-in function rejects its arguments. Translation may run in parallel mode,
// where there are no subtransactions. None is needed: such an error leaves behind only references
// to catalog entries, and a resource owner releases those.
Node* try_to_evaluate(Node* expression) {
  ResourceOwner outer = CurrentResourceOwner;
  ResourceOwner inner = fenced(ResourceOwnerCreate, outer, "cqap constant folding");
  CurrentResourceOwner = inner;
  Node* value = nullptr;
  try {
    value = fenced(eval_const_expressions, nullptr, expression);
  } catch (const PgError& error) {
    if (ERRCODE_TO_CATEGORY(error.data()->sqlerrcode) != ERRCODE_DATA_EXCEPTION) {
      CurrentResourceOwner = outer;
      throw;
    }
  }
  call([&] {
    for (const ResourceReleasePhase phase :
         {RESOURCE_RELEASE_BEFORE_LOCKS, RESOURCE_RELEASE_LOCKS, RESOURCE_RELEASE_AFTER_LOCKS}) {
      ResourceOwnerRelease(inner, phase, value != nullptr, false);
    }
    CurrentResourceOwner = outer;
    ResourceOwnerDelete(inner);
  });
  return value;
}

// The expression's value, or itself if that is not a constant, or null if it raises an error. What
// was computed on the way may be far larger, and is freed.
Node* try_to_fold(Node* expression) {
  MemoryContext scratch = new_child_context();
  Node* value = [&] {
    const ContextSwitch in_scratch(scratch);
    return try_to_evaluate(expression);
  }();
  if (value != nullptr) value = IsA(value, Const) ? copy_of(value) : expression;
  fenced(MemoryContextDelete, scratch);
  return value;
}

}  // namespace

List* list_of(const Expressions& items) {
  List* list = NIL;
  for (Node* item : items) append(list, item);
  return list;
}

void charge_for_copy(const void* tree) {
  if (!WorkLimit::applies()) return;
  std::size_t bytes = 0;
  for (const auto [node, depth] : nodes_of(const_cast<void*>(tree)))
    bytes += bytes_of_shallow_copy(node) + bytes_of_names_and_values(node);
  WorkLimit::charge_copy(bytes);
}

bool same(const void* a, const void* b) {
  WorkLimit::charge_visits(1);
  return a == b || fenced(equal, a, b);
}

bool same(const Expressions& a, const Expressions& b) {
  return std::ranges::equal(a, b, [](Node* x, Node* y) { return same(x, y); });
}

bool contains(const Expressions& expressions, const void* wanted) {
  return std::ranges::any_of(expressions, [&](Node* known) { return same(known, wanted); });
}

int position_of(const Expressions& expressions, const void* wanted) {
  const auto found = std::ranges::find_if(expressions, [&](Node* x) { return same(x, wanted); });
  return static_cast<int>(found - expressions.begin());
}

int find_or_add(Expressions& expressions, Node* wanted) {
  const int position = position_of(expressions, wanted);
  if (position == std::ssize(expressions)) expressions.push_back(wanted);
  return position;
}

std::vector<Nested> nodes_of(void* tree) {
  Listing listing;
  fenced(list_nodes, as_node(tree), &listing);
  std::vector<Nested> nodes;
  nodes.reserve(list_length(listing.nodes));
  for (int i = 0; i < list_length(listing.nodes); ++i) {
    nodes.push_back({as_node(list_nth(listing.nodes, i)), list_nth_int(listing.depths, i)});
  }
  list_free(listing.nodes);
  list_free(listing.depths);
  WorkLimit::charge_visits(nodes.size());
  return nodes;
}

Node* replace_nodes(void* tree, const Replacement& replacement) {
  Replacing replacing{replacement, nullptr};
  Node* result = fenced(replace_in, as_node(tree), &replacing);
  if (replacing.failure) std::rethrow_exception(replacing.failure);
  return result;
}

Node* replace_columns(void* expression, const std::function<Node*(const Var&)>& replacement) {
  return replace_nodes(expression, [&](Node* node, int depth) -> Node* {
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var == nullptr || static_cast<int>(var->varlevelsup) != depth) return nullptr;
    Var own = *var;
    own.varlevelsup = 0;
    return pushed_down(replacement(own), depth);
  });
}

Node* pushed_down(Node* expression, int depth) {
  Node* copy = copy_of(expression);
  if (depth > 0) fenced(IncrementVarSublevelsUp, copy, depth, IsA(copy, Query) ? 1 : 0);
  return copy;
}

Expressions columns_in(void* expression) {
  Expressions columns;
  for (const auto [node, depth] : nodes_of(expression)) {
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var == nullptr || static_cast<int>(var->varlevelsup) != depth) continue;
    Var* own = copy_of(var);
    own->varlevelsup = 0;
    find_or_add(columns, as_node(own));
  }
  return columns;
}

bool has_node(void* tree, NodeTag tag) {
  return std::ranges::any_of(nodes_of(tree), [&](Nested n) { return nodeTag(n.node) == tag; });
}

std::vector<Oid> functions_in(void* tree) {
  const std::vector<Nested> nodes = nodes_of(tree);
  List* found = NIL;
  call([&] {
    for (const Nested& nested : nodes) check_functions_in_node(nested.node, note_function, &found);
  });
  std::vector<Oid> functions(list_length(found));
  for (int i = 0; i < list_length(found); ++i) functions[i] = list_nth_oid(found, i);
  return functions;
}

bool cannot_fail(Oid function) {
  return function == F_LOWER_TEXT || function == F_UPPER_TEXT || function == F_LENGTH_TEXT ||
         fenced(get_func_leakproof, function);
}

Node* folded(Node* expression) {
  if (expression == nullptr || IsA(expression, Const) || !is_foldable(expression))
    return expression;
  Node* value = try_to_fold(expression);
  return value != nullptr ? value : expression;
}

bool has_failing_constant(Node* expression) {
  bool fails = false;
  replace_nodes(expression, [&](Node* node, int /*depth*/) -> Node* {
    const bool computes = IsA(node, OpExpr) || IsA(node, FuncExpr) || IsA(node, CoerceViaIO) ||
                          IsA(node, ArrayCoerceExpr) || IsA(node, CaseExpr) ||
                          IsA(node, CoalesceExpr) || IsA(node, BoolExpr);
    if (!computes || !is_foldable(node)) return nullptr;
    fails |= try_to_fold(node) == nullptr;
    return node;
  });
  return fails;
}

Node* without_relabeling(Node* expression) {
  while (const auto* relabel = CQAP_NODE_IF(RelabelType, expression)) {
    expression = as_node(relabel->arg);
  }
  return expression;
}

Oid type_of(const void* expression) {
  return fenced(exprType, static_cast<const Node*>(expression));
}

Oid collation_of(const void* expression) {
  return fenced(exprCollation, static_cast<const Node*>(expression));
}

// A translation asks this many times, and after an invalidation the type cache searches pg_opclass.
// The commonest types have pinned operator classes, so their answer cannot change.
Oid default_equality(Oid type) {
  if (type == INT4OID) return Int4EqualOperator;
  if (type == TEXTOID) return TextEqualOperator;
  return lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;
}

Oid equality_of(const void* expression) { return fenced(default_equality, type_of(expression)); }

Node* column_like(int relation, int number, const void* like) {
  return as_node(fenced(makeVar, relation, number, type_of(like), -1, collation_of(like), 0));
}

Node* table_column(int relation, Oid table, int number) {
  Oid type = InvalidOid;
  int32 modifier = -1;
  Oid collation = InvalidOid;
  fenced(get_atttypetypmodcoll, table, number, &type, &modifier, &collation);
  return as_node(fenced(makeVar, relation, number, type, -1, collation, 0));
}

Node* null_like(const void* like) {
  return as_node(fenced(makeNullConst, type_of(like), -1, collation_of(like)));
}

Node* integer_constant(int value) {
  return as_node(fenced(makeConst, INT4OID, -1, InvalidOid, 4, Int32GetDatum(value), false, true));
}

Node* call_of(Oid function, const Expressions& arguments) {
  return as_node(fenced(makeFuncExpr, function, fenced(get_func_rettype, function),
                        list_of(arguments), InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL));
}

Node* conjunction_of(const Expressions& conditions) {
  return as_node(fenced(make_ands_explicit, list_of(conditions)));
}

Node* comparison_of(Oid comparison, Node* left, Node* right, Oid collation) {
  Expr* clause = fenced(make_opclause, comparison, BOOLOID, false, reinterpret_cast<Expr*>(left),
                        reinterpret_cast<Expr*>(right), InvalidOid, collation);
  fenced(set_opfuncid, castNode(OpExpr, clause));
  return as_node(clause);
}

Node* is_not_null(Node* expression) {
  NullTest* test = CQAP_NEW_NODE(NullTest);
  test->arg = reinterpret_cast<Expr*>(expression);
  test->nulltesttype = IS_NOT_NULL;
  test->location = -1;
  return as_node(test);
}

Node* row_of(const Expressions& fields) {
  RowExpr* row = CQAP_NEW_NODE(RowExpr);
  row->args = list_of(fields);
  for (std::size_t i = 1; i <= fields.size(); ++i) {
    append(row->colnames, fenced(makeString, fenced(pstrdup, ("f" + std::to_string(i)).c_str())));
  }
  row->row_typeid = RECORDOID;
  row->row_format = COERCE_EXPLICIT_CALL;
  row->location = -1;
  return as_node(row);
}

Param* parameter_like(int id, const void* like) {
  Param* parameter = CQAP_NEW_NODE(Param);
  parameter->paramkind = PARAM_EXTERN;
  parameter->paramid = id;
  parameter->paramtype = type_of(like);
  parameter->paramtypmod = fenced(exprTypmod, static_cast<const Node*>(like));
  parameter->paramcollid = collation_of(like);
  parameter->location = -1;
  return parameter;
}

Node* sublink_of(SubLinkType type, Query* subquery) {
  SubLink* link = CQAP_NEW_NODE(SubLink);
  link->subLinkType = type;
  link->subselect = as_node(subquery);
  link->location = -1;
  return as_node(link);
}

Node* negation_of(Node* condition) {
  return as_node(fenced(make_notclause, reinterpret_cast<Expr*>(condition)));
}

Node* negated_by(Node* condition) {
  const auto* junction = CQAP_NODE_IF(BoolExpr, condition);
  if (junction == nullptr || junction->boolop != NOT_EXPR) return nullptr;
  return as_node(linitial(junction->args));
}

Node* case_of(const std::vector<std::pair<Node*, Node*>>& whens, Node* otherwise) {
  if (whens.empty()) return otherwise;
  CaseExpr* choice = CQAP_NEW_NODE(CaseExpr);
  for (const auto& [condition, result] : whens) {
    CaseWhen* when = CQAP_NEW_NODE(CaseWhen);
    when->expr = reinterpret_cast<Expr*>(condition);
    when->result = reinterpret_cast<Expr*>(result);
    append(choice->args, when);
  }
  choice->casetype = type_of(otherwise);
  choice->casecollid = collation_of(otherwise);
  choice->defresult = reinterpret_cast<Expr*>(otherwise);
  return as_node(choice);
}

std::optional<std::int64_t> constant_count(Node* clause) {
  const Const* count = CQAP_NODE_IF(Const, folded(clause));
  if (count == nullptr || count->constisnull) return std::nullopt;
  return DatumGetInt64(count->constvalue);
}

Query* select_from(RangeTblEntry* from, Node* condition) {
  Query* query = CQAP_NEW_NODE(Query);
  query->commandType = CMD_SELECT;
  query->canSetTag = true;
  query->hasSubLinks = true;
  query->jointree = fenced(makeFromExpr, NIL, condition);
  if (from != nullptr) {
    RangeTblRef* reference = CQAP_NEW_NODE(RangeTblRef);
    reference->rtindex = 1;
    append(query->rtable, from);
    append(query->jointree->fromlist, reference);
  }
  return query;
}

TargetEntry* add_target(Query* query, Node* expression, const char* name) {
  TargetEntry* target = fenced(makeTargetEntry, reinterpret_cast<Expr*>(expression),
                               list_length(query->targetList) + 1,
                               name != nullptr ? fenced(pstrdup, name) : nullptr, name == nullptr);
  append(query->targetList, target);
  return target;
}

std::vector<TargetEntry*> outputs_of(const Query* query) {
  std::vector<TargetEntry*> outputs = items_of<TargetEntry>(query->targetList);
  std::erase_if(outputs, [](const TargetEntry* target) { return target->resjunk; });
  return outputs;
}

bool is_grouped(const Query* query) {
  return query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
         query->havingQual != nullptr;
}

RangeTblEntry* subquery_entry(Query* subquery) {
  RangeTblEntry* entry = CQAP_NEW_NODE(RangeTblEntry);
  entry->rtekind = RTE_SUBQUERY;
  entry->subquery = subquery;
  entry->inFromCl = true;
  entry->eref = fenced(makeAlias, "subquery", NIL);
  for (const TargetEntry* output : outputs_of(subquery)) {
    append(entry->eref->colnames, fenced(makeString, output->resname));
  }
  return entry;
}

RangeTblEntry* entry_of(const Query* query, int index) {
  return static_cast<RangeTblEntry*>(list_nth(query->rtable, index - 1));
}

CommonTableExpr* cte_of(const Query* owner, const RangeTblEntry* entry) {
  WorkLimit::charge_visits(list_length(owner->cteList));
  for (CommonTableExpr* cte : items_of<CommonTableExpr>(owner->cteList)) {
    if (std::strcmp(cte->ctename, entry->ctename) == 0) return cte;
  }
  raise(ERRCODE_INTERNAL_ERROR, "could not find CTE " + in_quotes(entry->ctename));
}

std::optional<Error> refusal_of(const std::function<void()>& step) {
  try {
    step();
    return std::nullopt;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kUnsupported && error.code() != ErrorCode::kLimitExceeded) throw;
    return error;
  }
}

void refuse(const std::string& construct, const std::string& detail, const std::string& hint) {
  throw Error(ErrorCode::kUnsupported, "cqap does not support " + construct, detail, hint);
}

}  // namespace cqap::pg::query
