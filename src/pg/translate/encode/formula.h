#pragma once

#include <optional>
#include <span>
#include <vector>

#include "pg/translate/tree.h"

struct ExprContext;
struct ExprState;

namespace cqap::pg::query {

// An expression with no Var and no subquery, to be evaluated often. Its Params number its inputs
// from 1. The tree must outlive it.
class Formula {
 public:
  explicit Formula(Node* expression);

  // The input whose value it has, if it does nothing to it.
  std::optional<int> input() const { return input_; }

  // Allocates in the current memory context.
  NullableDatum evaluate(std::span<const NullableDatum> inputs) {
    if (input_) return inputs[*input_];
    return constant_ ? *constant_ : run(inputs);
  }

 private:
  NullableDatum run(std::span<const NullableDatum> inputs);
  void compile(int input_count);

  Node* expression_;
  std::optional<int> input_;
  std::optional<NullableDatum> constant_;
  std::vector<const Param*> parameters_;

  // Functions may keep what lasts only for a transaction, so these are made again in each.
  LocalTransactionId transaction_ = 0;
  ExprState* state_ = nullptr;
  ExprContext* context_ = nullptr;
};

}  // namespace cqap::pg::query
