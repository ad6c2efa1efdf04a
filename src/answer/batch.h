#pragma once

#include <cstddef>
#include <cstdint>

#include "answer/batch_members.h"
#include "answer/join_executor.h"

namespace cqap {

// A batch of requests to one branch. It chooses which of them are answered together, and how. Equal
// requests are answered once.
//
// If the plan was made for batches, it carries their bound as it does a single request's. The
// direct searches of each `batch_size` members may together spend what online PANDA could for all
// of them, and PANDA answers those that are left.
class Batch {
 public:
  Batch(Generation& generation, JoinExecutor& executor, const BindRequest& bind,
        std::size_t requests, Strategy strategy);

  // As JoinExecutor::answer, but false if the request could not be bound. Each request must be
  // taken once, in order.
  bool answer(std::size_t request, Answer& out);

 private:
  bool search_within_allowance(Answer& out);

  Generation& generation_;
  JoinExecutor& executor_;
  Strategy strategy_;
  BatchMembers members_;
  std::uint64_t allowance_ = 0;  // of work
  std::uint64_t sharing_ = 0;    // how many more members share it
};

}  // namespace cqap
