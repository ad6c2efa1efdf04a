#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/memory.h"
#include "join/count.h"
#include "join/work.h"

namespace cqap {

enum class Strategy : std::uint8_t { kAuto, kDirect, kPanda };

// In rising order of effort. A request reports the last of these that any of its joins took.
enum class Path : std::uint8_t { kStored, kDirect, kPanda };

__extension__ using Int128 = __int128;

// A count, a sum, or for Aggregate::Function::kMin and kMax an id. A count is never NULL.
struct AggregateValue {
  Int128 value = 0;
  bool null = true;
};

// The answer to one request. The caller owns it, and saves allocations by using it again.
struct Answer {
  std::size_t rows = 0;               // with no outputs, 0 or 1
  Buffer<std::uint32_t> ids;          // row by row, one for each output; see Index::value
  Buffer<std::int64_t> counts;        // for AnswerKind::kCounts, one for each row, all positive
  Buffer<AggregateValue> aggregates;  // row by row
  bool truncated = false;             // there may be rows after AnswerOptions::first_rows
  // If AnswerOptions::total asks for it, the sum of the counts of all rows, or their number if they
  // have no counts. Rows after first_rows are included.
  std::int64_t total = 0;

  // These are of the core and all cores that it reads.
  Path path = Path::kDirect;
  std::uint64_t work = 0;
  // What `work` was sure not to exceed, given the request's sets of values and the pending changes.
  std::optional<std::uint64_t> work_bound;
};

// Takes out the rows, and leaves the account of the work.
inline void clear(Answer& answer) {
  answer.rows = 0;
  answer.total = 0;
  answer.ids.clear();
  answer.counts.clear();
  answer.aggregates.clear();
}

inline void add_to_bound(Answer& answer, std::uint64_t work) {
  if (answer.work_bound) answer.work_bound = sum_of_work(*answer.work_bound, work);
}

// A row that has no count is there once. Until an answer leaves the Index, a count that has
// overflowed is negative.
inline Count count_of(const Answer& answer, std::size_t row) {
  return answer.counts.empty() ? 1 : std::min(static_cast<Count>(answer.counts[row]), kTooMany);
}

// Keeps the rows whose positions `keep` is true of, in the same order.
template <typename Keep>
void keep_rows(Answer& answer, Keep&& keep) {
  if (answer.rows == 0) return;
  const std::size_t width = answer.ids.size() / answer.rows;
  const std::size_t aggregates = answer.aggregates.size() / answer.rows;
  std::size_t kept = 0;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    if (!keep(row)) continue;
    for (std::size_t c = 0; c < width; ++c)
      answer.ids[kept * width + c] = answer.ids[row * width + c];
    if (!answer.counts.empty()) answer.counts[kept] = answer.counts[row];
    for (std::size_t a = 0; a < aggregates; ++a) {
      answer.aggregates[kept * aggregates + a] = answer.aggregates[row * aggregates + a];
    }
    ++kept;
  }
  answer.rows = kept;
  answer.ids.resize(kept * width);
  if (!answer.counts.empty()) answer.counts.resize(kept);
  answer.aggregates.resize(kept * aggregates);
}

inline void keep_first_rows(Answer& answer, std::size_t rows) {
  if (answer.rows <= rows) return;
  answer.ids.resize(answer.ids.size() / answer.rows * rows);
  if (!answer.counts.empty()) answer.counts.resize(rows);
  answer.aggregates.resize(answer.aggregates.size() / answer.rows * rows);
  answer.rows = rows;
}

}  // namespace cqap
