#pragma once

#include <optional>
#include <vector>

#include "pg/translate/divide/arm.h"

// Recognising the comparisons and the orders that a core can make on ids.

namespace cqap::pg::query {

// Whether an index may store the expression for every row of its table. Besides being storable, it
// must be unable to raise an error, since SQL would evaluate it only on the rows of an answer.
std::optional<int> safely_storable_in(Node* expression);

// Whether the expression reads no column of the level, so that each request gives it one value.
bool is_fixed_by_request(Node* expression);

// An expression of a conjunction as a term whose ids sort as the operator does, which is its type's
// usual < or >. `descending` says which.
struct SortTerm : OrderedTerm {
  bool descending = false;
};
std::optional<SortTerm> as_sort_term(Node* expression, Oid sort_operator);

// The condition as a Range: a comparison of a column with the request, the same for two rows, or a
// keyset cursor spelled with OR. `beside` are the conditions that hold along with it.
struct OrderedRange {
  std::vector<RangeBound> bounds;
  std::vector<OrderedTerm> ordered;
};
std::optional<OrderedRange> as_range(Node* condition, const Expressions& beside);

// The condition as a comparison of this bigint with a value that the request gives.
std::optional<std::pair<Comparison, Operand>> as_count_test(Node* condition, const Node* count);

}  // namespace cqap::pg::query
