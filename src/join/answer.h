#pragma once

#include <cstddef>
#include <cstdint>

#include "base/memory.h"

namespace cqap {

enum class Strategy : std::uint8_t { kAuto, kDirect, kPanda };

// In rising order of effort. A union reports the last of these that any branch took.
enum class Path : std::uint8_t { kStored, kDirect, kPanda };

// The answer to one request. The caller owns it, and saves allocations by using it again.
struct Answer {
  std::size_t rows = 0;         // for AnswerKind::kExists, 0 or 1
  Buffer<std::uint32_t> ids;    // row by row, one for each output; see Index::output
  Buffer<std::int64_t> counts;  // for AnswerKind::kCounts, one for each row, all positive
  // There is one output, its domain is ordered, and the rows are in rising order, NULL last.
  bool ordered = false;
  Path path = Path::kDirect;
  std::uint64_t work = 0;
  // What `work` was sure not to pass: the index's bound, and more if changes were in the way.
  std::uint64_t work_bound = 0;
};

}  // namespace cqap
