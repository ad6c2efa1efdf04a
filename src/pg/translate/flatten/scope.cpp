#include "pg/translate/flatten/scope.h"

#include <span>

extern "C" {
#include <parser/parsetree.h>
}

namespace cqap::pg::query {
namespace {

using Levels = std::span<const Level>;

Node* resolve_in(Node* expression, Levels levels, SizeLimit& limit);

Node* resolve_column(const Var& var, Levels levels, SizeLimit& limit) {
  const Level& level = levels.back();
  RangeTblEntry* entry = entry_of(level.query, var.varno);
  if (var.varattno == 0) {
    refuse("whole-row references",
           "The query uses the whole row of " + in_quotes(entry->eref->aliasname) + ".",
           "Name the columns that it needs.");
  }
  if (var.varattno < 0) {
    refuse("system columns",
           "The query uses " + in_quotes(fenced(get_rte_attribute_name, entry, var.varattno)) +
               ", which can change without a write.",
           "Use a key of the table instead.");
  }
  if (entry->rtekind == RTE_JOIN) {
    return resolve_in(as_node(list_nth(entry->joinaliasvars, var.varattno - 1)), levels, limit);
  }
  const Binding& binding = level.bindings[var.varno - 1];
  if (binding.occurrence) return column_like(*binding.occurrence + 1, var.varattno, &var);
  return binding.columns.at(var.varattno - 1);
}

Node* resolve_in(Node* expression, Levels levels, SizeLimit& limit) {
  return replace_nodes(expression, [&](Node* node, int depth) -> Node* {
    const Var* var = CQAP_NODE_IF(Var, node);
    if (var == nullptr || static_cast<int>(var->varlevelsup) < depth) return nullptr;
    const std::size_t outward = var->varlevelsup - depth;
    Node* column = resolve_column(*var, levels.first(levels.size() - outward), limit);
    limit.charge(IsA(column, Var) ? 1 : size_of(column));
    return pushed_down(column, depth);
  });
}

}  // namespace

Node* resolve(Node* expression, const Scope& scope) {
  check_needs_no_cte(expression);
  scope.limit->charge(size_of(expression));
  return folded(resolve_in(expression, scope.levels, *scope.limit));
}

void check_needs_no_cte(void* expression) {
  for (const auto [node, depth] : nodes_of(expression)) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry == nullptr || entry->rtekind != RTE_CTE ||
        static_cast<int>(entry->ctelevelsup) < depth) {
      continue;
    }
    refuse("a recursive CTE under NOT or in a scalar subquery",
           "CTE " + in_quotes(entry->ctename) + " is read by a subquery that is not a join.",
           "Read it in FROM, EXISTS or IN, or move its WITH clause into that subquery.");
  }
}

}  // namespace cqap::pg::query
