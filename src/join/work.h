#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "base/interrupts.h"
#include "join/count.h"

namespace cqap {

// Thrown when a search would pass its limit.
struct Abandoned {};

// Counts what a request touches: ids and rows read, words of bitmaps, and probes. A probe finds one
// key in a directory, or one id in a list.
class Work {
 public:
  static constexpr std::uint64_t kUnlimited = std::numeric_limits<std::int64_t>::max();
  // What reading, testing and copying one row of the answer is taken to need.
  static constexpr std::uint64_t kPerRow = 4;

  void reset(std::uint64_t limit = kUnlimited) {
    spent_ = 0;
    credit_ = 0;
    next_check_ = kBetweenChecks;
    allow(limit);
  }
  // From now on, `spent` may grow by this much.
  void allow(std::uint64_t more) { limit_ = spent_ + std::min(more, kUnlimited); }

  // What may still be spent.
  std::uint64_t left() const { return limit_ - spent_; }

  // Before an operation that may take this much.
  void require(std::uint64_t most) const {
    if (spent_ + most > limit_) [[unlikely]] {
      throw Abandoned{};
    }
  }
  void spend(std::uint64_t amount) {
    require(amount);
    spent_ += amount;
    if (spent_ >= next_check_) [[unlikely]] {
      next_check_ = spent_ + kBetweenChecks;
      check_interrupts();
    }
  }
  // Emitted rows pay for the work that they needed, and so extend the limit.
  void credit_rows(std::uint64_t rows) {
    credit_ += rows * kPerRow;
    limit_ += rows * kPerRow;
  }

  std::uint64_t spent() const { return spent_; }
  std::uint64_t net() const { return spent_ - std::min(spent_, credit_); }

 private:
  static constexpr std::uint64_t kBetweenChecks = 1 << 16;

  std::uint64_t spent_ = 0;
  std::uint64_t credit_ = 0;
  std::uint64_t limit_ = kUnlimited;
  std::uint64_t next_check_ = kBetweenChecks;
};

// Caps the work that is done during its life.
class WorkLimit {
 public:
  WorkLimit(Work& work, std::uint64_t most) : work_(work) { work.allow(most); }
  ~WorkLimit() { work_.allow(Work::kUnlimited); }
  WorkLimit(const WorkLimit&) = delete;
  WorkLimit& operator=(const WorkLimit&) = delete;

 private:
  Work& work_;
};

// Of two amounts that are each at most Work::kUnlimited.
inline std::uint64_t sum_of_work(std::uint64_t a, std::uint64_t b) {
  return std::min(a + b, Work::kUnlimited);
}
inline std::uint64_t product_of_work(std::uint64_t a, std::uint64_t b) {
  return std::min(times(a, b), Work::kUnlimited);
}

}  // namespace cqap
