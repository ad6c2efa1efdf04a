#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/error.h"
#include "pg/fence.h"

extern "C" {
#include <nodes/parsenodes.h>
}

// PostgreSQL's node trees, for C++ callers. Nodes live in the current memory context, and errors
// come as exceptions. Whatever copies, walks or compares a tree is charged to the WorkLimit.

namespace cqap::pg::query {

// Calls one function of PostgreSQL through the fence.
template <typename Function, typename... Arguments>
auto fenced(Function* function, Arguments... arguments) {
  return call([&] { return function(arguments...); });
}

// The position of `wanted`, which is appended if it is not there.
template <typename T>
int intern(std::vector<T>& items, const T& wanted) {
  const int position = static_cast<int>(std::ranges::find(items, wanted) - items.begin());
  if (position == std::ssize(items)) items.push_back(wanted);
  return position;
}

using ::Var;  // and not the core's, which is the number of a variable

using Expressions = std::vector<Node*>;

inline Node* as_node(void* node) { return static_cast<Node*>(node); }

// The node as a T if it has this tag, else null.
template <typename T>
T* node_if(void* node, NodeTag tag) {
  return node != nullptr && nodeTag(node) == tag ? static_cast<T*>(node) : nullptr;
}
#define CQAP_NODE_IF(Type, node) node_if<Type>(node, T_##Type)
#define CQAP_NEW_NODE(Type) call([] { return makeNode(Type); })

// Charges the WorkLimit for a copy of a query or an expression that is made by other means.
void charge_for_copy(const void* tree);

template <typename T>
T* copy_of(const T* node) {
  // Other types are single nodes, lists of names and the like.
  if constexpr (std::is_same_v<T, Query> || std::is_same_v<T, Node> ||
                std::is_same_v<T, CommonTableExpr>) {
    charge_for_copy(node);
  }
  return static_cast<T*>(fenced(copyObjectImpl, node));
}

template <typename T = Node>
std::vector<T*> items_of(const List* list) {
  std::vector<T*> items;
  items.reserve(list_length(list));
  for (int i = 0; i < list_length(list); ++i) items.push_back(static_cast<T*>(list_nth(list, i)));
  return items;
}

List* list_of(const Expressions& items);
inline void append(List*& list, void* item) { list = fenced(lappend, list, item); }

bool same(const void* a, const void* b);
bool same(const Expressions& a, const Expressions& b);
bool contains(const Expressions& expressions, const void* wanted);
// The position of `wanted`, or the size if it is not there.
int position_of(const Expressions& expressions, const void* wanted);
// The position of `wanted`, which is appended if it is not there.
int find_or_add(Expressions& expressions, Node* wanted);

// A node, and the number of Query nodes above it.
struct Nested {
  Node* node;
  int depth;
};

// Every node of a tree, range table entries and subqueries included, parents first.
std::vector<Nested> nodes_of(void* tree);

// The number of those nodes.
inline std::size_t size_of(void* tree) { return nodes_of(tree).size(); }

// A copy of the tree, in which each node for which `replacement` returns another is replaced.
using Replacement = std::function<Node*(Node* node, int depth)>;
Node* replace_nodes(void* tree, const Replacement& replacement);

// The same for the Vars of the expression's own query level, wherever they are nested. What
// `replacement` returns is an expression of that level.
Node* replace_columns(void* expression, const std::function<Node*(const Var&)>& replacement);

// A copy of an expression or a subquery that is fit to stand `depth` subqueries further down.
Node* pushed_down(Node* expression, int depth);

// The different Vars of the expression's own query level, in order of appearance.
Expressions columns_in(void* expression);

bool has_node(void* tree, NodeTag tag);

// The functions that the tree calls, each once.
std::vector<Oid> functions_in(void* tree);

// Whether the function is known to raise no error for any arguments.
bool cannot_fail(Oid function);

// The value of an expression made of constants and immutable built-in functions, else the
// expression. Users' functions are never run or inlined, so every role gets the same result.
// An expression that raises an error, such as 1 / 0, is returned as it is.
Node* folded(Node* expression);

// Whether `folded` would meet an error in some part of the expression that has only constants.
bool has_failing_constant(Node* expression);

Node* without_relabeling(Node* expression);
Oid type_of(const void* expression);
Oid collation_of(const void* expression);
// The `=` of the expression's type, which DISTINCT and unique keys use. Invalid if it has none.
Oid equality_of(const void* expression);
// The same for a type. Runs inside the fence.
Oid default_equality(Oid type);

// Column `number` of range table entry `relation`, with the type and collation of `like`.
Node* column_like(int relation, int number, const void* like);
Node* table_column(int relation, Oid table, int number);
Node* null_like(const void* like);
Node* integer_constant(int value);
Node* call_of(Oid function, const Expressions& arguments);
Node* conjunction_of(const Expressions& conditions);
Node* comparison_of(Oid comparison, Node* left, Node* right, Oid collation = InvalidOid);
Node* is_not_null(Node* expression);
Node* row_of(const Expressions& fields);
// $id, with the type and collation of `like`.
Param* parameter_like(int id, const void* like);
Node* sublink_of(SubLinkType type, Query* subquery);
Node* negation_of(Node* condition);
// The operand, if the condition is a NOT. Else null.
Node* negated_by(Node* condition);
// CASE WHEN first THEN second ... ELSE otherwise END.
Node* case_of(const std::vector<std::pair<Node*, Node*>>& whens, Node* otherwise);
// The value of a LIMIT or OFFSET, if that is a constant and not NULL.
std::optional<std::int64_t> constant_count(Node* clause);

// SELECT FROM `from` WHERE `condition`. Either may be null.
Query* select_from(RangeTblEntry* from, Node* condition);
// Appends to the query's target list. An entry with no name is junk.
TargetEntry* add_target(Query* query, Node* expression, const char* name);
std::vector<TargetEntry*> outputs_of(const Query* query);
// Whether each row of the query stands for a group of rows of its join.
bool is_grouped(const Query* query);
RangeTblEntry* subquery_entry(Query* subquery);
RangeTblEntry* entry_of(const Query* query, int index);
// The CTE that an entry reads. `owner` is the query that the entry's ctelevelsup leads to.
CommonTableExpr* cte_of(const Query* owner, const RangeTblEntry* entry);

// Throws kUnsupported: "cqap does not support <construct>". Unlike an error of PostgreSQL's, that
// can be caught without a subtransaction.
[[noreturn]] void refuse(const std::string& construct, const std::string& detail,
                         const std::string& hint = {});

// Runs a step that may refuse its input or find it too large. Returns that error, if there was one.
std::optional<Error> refusal_of(const std::function<void()>& step);

// A name as a message shows it.
inline std::string in_quotes(const std::string& name) { return '"' + name + '"'; }

}  // namespace cqap::pg::query
