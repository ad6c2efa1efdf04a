#pragma once

#include <cstddef>
#include <span>

#include "answer/batch_members.h"
#include "answer/executor.h"

namespace cqap {

// A batch of requests to one branch. It chooses which of them are answered together, and how. Equal
// requests are answered once.
class Batch {
 public:
  // The arguments lie one request after another.
  Batch(Generation& generation, Executor& executor, std::span<const Value> arguments,
        std::size_t requests, Strategy strategy);

  // As Executor::bind and Executor::answer. Each request must be taken once, in order.
  bool answer(std::size_t request, Answer& out);

 private:
  Generation& generation_;
  Executor& executor_;
  Strategy strategy_;
  BatchMembers members_;
};

}  // namespace cqap
