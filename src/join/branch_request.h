#pragma once

#include <cstddef>
#include <span>

#include "join/argument_set.h"
#include "join/count.h"
#include "join/set_algebra.h"
#include "join/subjoin.h"
#include "query/definition.h"

namespace cqap {

// The access request of one branch, in ids. It is the product of the values and the sets.
struct BranchRequest {
  Binding values{};  // of IdBranch::single
  GivenSets sets;    // of the other access variables; none is empty
  ArgumentSets arguments;
};

// The counts that pass HAVING, both ends included.
struct CountInterval {
  Count least = 1;
  Count most = kTooMany;

  bool is_everything() const { return least <= 1 && most == kTooMany; }
  bool contains(Count count) const { return least <= count && count <= most; }
};

// Which of a branch's rows the caller needs. The branch may give more, and in any order.
struct RowsWanted {
  CountInterval having;  // no row that fails it is given
  std::span<const SortKey> order;
  std::size_t first_rows = kAll;
  bool total = false;  // as in AnswerOptions
  // For a branch of one output: it may put all that output's values here, instead of giving rows.
  // They live in the scratch stack's current frame.
  Frontier* as_set = nullptr;
};

}  // namespace cqap
