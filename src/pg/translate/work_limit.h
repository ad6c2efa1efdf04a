#pragma once

#include <cstddef>
#include <string>

namespace cqap::pg::query {

// Caps the memory and time of a whole translation. A step that keeps within its SizeLimit may still
// copy or walk a large tree once for each of its subqueries, and be tried again at every level. So
// the functions of tree.h, through which all steps go, report here what they copy and visit.
//
// What they report follows from the trees alone, so every connection reaches the limit at the same
// point. From then on each report throws kLimitExceeded, and no later step can carry on.
class WorkLimit {
 public:
  // For a statement of that many nodes. It applies while it lives, unless another does already.
  explicit WorkLimit(std::size_t nodes);
  ~WorkLimit();
  WorkLimit(const WorkLimit&) = delete;
  WorkLimit& operator=(const WorkLimit&) = delete;

  static bool applies() { return current_ != nullptr; }
  // Both let the statement be cancelled. They do nothing if no limit applies.
  static void charge_copy(std::size_t bytes);
  static void charge_visits(std::size_t nodes);

 private:
  void check();

  static WorkLimit* current_;
  std::size_t max_bytes_;
  std::size_t bytes_ = 0;
  std::size_t visits_ = 0;
  std::size_t reports_ = 0;
};

// The error for a query that is past either kind of limit.
[[noreturn]] void refuse_as_too_large(const std::string& detail);

}  // namespace cqap::pg::query
