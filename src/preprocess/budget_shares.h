#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "preprocess/builder.h"
#include "preprocess/cost.h"
#include "query/shape.h"

namespace cqap {

// Shares a budget among the branches of a union, for a build and for advice alike. The branches
// take turns, the one with the fewest atoms first. Each may spend an equal share of what is left,
// and what it does not spend passes to those after it.
class BudgetShares {
 public:
  BudgetShares(const Shape& shape, const Budget& budget, std::uint64_t input_rows);

  // The branches that have not had their turn, the current one included.
  std::size_t waiting() const { return order_.size() - turn_; }
  // Whose turn it is, and what that branch may spend.
  std::size_t branch() const { return order_[turn_]; }
  Cost room() const { return left_ * (1 / static_cast<double>(waiting())); }

  void end_turn(const Cost& spent);

 private:
  std::vector<std::size_t> order_;
  std::size_t turn_ = 0;
  Cost left_;
};

}  // namespace cqap
