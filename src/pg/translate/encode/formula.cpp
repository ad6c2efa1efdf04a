#include "pg/translate/encode/formula.h"

#include <utility>

#include "pg/compat/backend.h"
#include "pg/translate/context.h"

extern "C" {
#include <executor/executor.h>
#include <optimizer/optimizer.h>
#include <utils/memutils.h>
}

namespace cqap::pg::query {

Formula::Formula(Node* expression) : expression_(expression) {
  Node* bare = folded(without_relabeling(expression));
  if (const Param* parameter = CQAP_NODE_IF(Param, bare)) {
    input_ = parameter->paramid - 1;
  } else if (const Const* constant = CQAP_NODE_IF(Const, bare)) {
    constant_ = {constant->constvalue, constant->constisnull};
  } else {
    for (const auto [node, depth] : nodes_of(expression)) {
      if (IsA(node, Param)) parameters_.push_back(castNode(Param, node));
    }
  }
}

void Formula::compile(int input_count) {
  const ContextSwitch lasting(TopTransactionContext);
  call([&] {
    state_ = ExecInitExpr(expression_planner(reinterpret_cast<Expr*>(expression_)), nullptr);
    context_ = CreateStandaloneExprContext();
    context_->ecxt_param_list_info = makeParamList(input_count);
  });
}

NullableDatum Formula::run(std::span<const NullableDatum> inputs) {
  if (transaction_ != compat::local_transaction_id()) compile(static_cast<int>(inputs.size()));
  // Neither a call from within the expression nor one after its failure may use this state.
  transaction_ = InvalidLocalTransactionId;
  ExprState* state = state_;
  ExprContext* context = context_;
  for (const Param* parameter : parameters_) {
    const NullableDatum input = inputs[parameter->paramid - 1];
    context->ecxt_param_list_info->params[parameter->paramid - 1] = {input.value, input.isnull, 0,
                                                                     parameter->paramtype};
  }
  NullableDatum result{};
  call([&] { result.value = ExecEvalExpr(state, context, &result.isnull); });
  state_ = state;
  context_ = context;
  transaction_ = compat::local_transaction_id();
  return result;
}

}  // namespace cqap::pg::query
