#pragma once

#include <cstddef>
#include <string>

#include "base/error.h"
#include "base/interrupts.h"

namespace cqap::pg::query {

// Counts the nodes that a step of translation copies. A view, CTE or subquery column is copied for
// each use, so a short query can grow exponentially.
class SizeLimit {
 public:
  // Call before making the copy. Throws kLimitExceeded, and lets the statement be cancelled.
  void charge(std::size_t nodes) {
    check_interrupts();
    used_ += nodes;
    if (!is_exceeded()) return;
    throw Error(ErrorCode::kLimitExceeded, "query is too large for cqap",
                "With its views, CTEs and subqueries written out, it has more than " +
                    std::to_string(kMaxNodes) + " nodes.",
                "Look for views or CTEs that each use the one before more than once.");
  }

  bool is_exceeded() const { return used_ > kMaxNodes; }

 private:
  // A node takes some 100 bytes, so this keeps a translation within tens of megabytes.
  static constexpr std::size_t kMaxNodes = 200'000;

  std::size_t used_ = 0;
};

}  // namespace cqap::pg::query
