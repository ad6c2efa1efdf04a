#include "pg/translate/divide/arm.h"

#include <utility>

namespace cqap::pg::query {

Arm::Arm(Conjunction conjunction) : Conjunction(std::move(conjunction)) {
  for (Node* condition : std::exchange(conditions, {})) {
    if (const std::optional<int> occurrence = storable_in(condition)) {
      occurrences[*occurrence].add_filter(condition);
    } else if (const std::optional<Equality> equality = as_equality(condition)) {
      equalities.push_back(*equality);
    } else {
      conditions.push_back(condition);
    }
  }
}

bool Arm::excludes_null(const Node* column) const {
  return std::ranges::any_of(equalities, [&](const Equality& equality) {
    return same(equality.left.expression, column) || same(equality.right.expression, column);
  });
}

}  // namespace cqap::pg::query
