#include "pg/translate/normalize/outer_references.h"

#include <optional>

extern "C" {
#include <nodes/nodeFuncs.h>
#include <rewrite/rewriteManip.h>
}

namespace cqap::pg::query {

namespace {

// No analysed query has a Param of this kind, as only the planner makes them.
constexpr ParamKind kOuterReference = PARAM_EXEC;

std::optional<int> levels_up(Node* node) {
  if (const Var* var = CQAP_NODE_IF(Var, node)) return var->varlevelsup;
  if (const Aggref* aggregate = CQAP_NODE_IF(Aggref, node)) return aggregate->agglevelsup;
  if (const auto* grouping = CQAP_NODE_IF(GroupingFunc, node)) return grouping->agglevelsup;
  return std::nullopt;
}

const Param* as_outer_reference(Node* node) {
  const Param* parameter = CQAP_NODE_IF(Param, node);
  return parameter != nullptr && parameter->paramkind == kOuterReference ? parameter : nullptr;
}

}  // namespace

OuterReferences::OuterReferences(Query* level, int& issued) : first_(issued) {
  if (!has_outer_references(level)) return;
  *level = *castNode(Query, replace_nodes(level, [&](Node* node, int depth) -> Node* {
                       if (levels_up(node).value_or(-1) < depth) return nullptr;
                       Node* reference = copy_of(node);
                       fenced(IncrementVarSublevelsUp, reference, 1 - depth, depth);
                       Param* parameter =
                           parameter_like(first_ + find_or_add(references_, reference), node);
                       parameter->paramkind = kOuterReference;
                       return as_node(parameter);
                     }));
  issued += static_cast<int>(references_.size());
}

void OuterReferences::restore(Query* level) const {
  if (references_.empty()) return;
  *level = *castNode(Query, replace_nodes(level, [&](Node* node, int depth) -> Node* {
                       const Param* parameter = as_outer_reference(node);
                       if (parameter == nullptr || parameter->paramid < first_) return nullptr;
                       return pushed_down(references_[parameter->paramid - first_], depth - 1);
                     }));
}

bool is_correlated(void* tree) {
  return std::ranges::any_of(nodes_of(tree),
                             [](Nested nested) { return as_outer_reference(nested.node); });
}

bool has_outer_references(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    return levels_up(nested.node).value_or(-1) >= nested.depth;
  });
}

}  // namespace cqap::pg::query
