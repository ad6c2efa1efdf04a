#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include "join/answer.h"
#include "query/definition.h"
#include "query/value.h"

namespace cqap {

// What a request gives for one argument. It may hold NULLs and repeats. A single argument has one
// value or none.
using ArgumentValues = std::span<const Value>;

struct AnswerOptions {
  Strategy strategy = Strategy::kAuto;
  // The answer has just this many rows at most: the first in the order, or any if there is none.
  std::size_t first_rows = std::numeric_limits<std::size_t>::max();
  bool total = false;  // fill Answer::total

  // The last two let an index serve other statements than its own.

  // If not empty, the answer has counts, whatever the core's kind. For each branch, a bit for each
  // atom whose rows count, duplicates included. No stored view is used, and there is no bound.
  std::span<const std::uint32_t> counted_atoms{};
  // In place of Core::order.
  std::optional<std::span<const SortKey>> order{};
};

}  // namespace cqap
