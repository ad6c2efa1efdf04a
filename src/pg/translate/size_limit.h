#pragma once

#include <cstddef>
#include <string>

#include "base/interrupts.h"
#include "pg/translate/work_limit.h"

namespace cqap::pg::query {

// Counts the nodes that a step of translation copies. A view, CTE or subquery column is copied for
// each use, so a short query can grow exponentially.
class SizeLimit {
 public:
  // Call before making the copy. Throws kLimitExceeded, and lets the statement be cancelled.
  void charge(std::size_t nodes) {
    check_interrupts();
    WorkLimit::charge_visits(nodes);
    used_ += nodes;
    if (used_ <= kMaxNodes) return;
    refuse_as_too_large("With its views, CTEs and subqueries written out, it has more than " +
                        std::to_string(kMaxNodes) + " nodes.");
  }

 private:
  // A node takes some 100 bytes, so this keeps a step's result within tens of megabytes.
  static constexpr std::size_t kMaxNodes = 200'000;

  std::size_t used_ = 0;
};

}  // namespace cqap::pg::query
