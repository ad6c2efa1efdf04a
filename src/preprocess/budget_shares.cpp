#include "preprocess/budget_shares.h"

#include <algorithm>
#include <numeric>

#include "base/assert.h"
#include "store/area_writer.h"

namespace cqap {
namespace {

// A build's time is held in proportion to its budget. A unit of effort takes about a nanosecond, so
// these limits are a choice of how long a user should wait: 50 ms for each megabyte of budget,
// after a first 0.3 s, and however large the budget no more than 30 microseconds for each input
// row.
constexpr double kEffortPerWord = 200;
constexpr double kLeastEffort = 3e8;
constexpr double kMostEffortPerInputRow = 30'000;
// For its effort, a budget in rows counts as this many words for each. That is a generous guess at
// a row with its directory entry, so that the rows run out before the effort.
constexpr double kWordsPerRow = 16;

Cost room_of(const Budget& budget, std::uint64_t input_rows) {
  const double words = AreaWriter::words_within(std::min(budget.blocks, kMaxAreaBlocks));
  const auto rows = static_cast<double>(budget.rows);
  const double effort = std::min(kEffortPerWord * std::min(words, rows * kWordsPerRow),
                                 kMostEffortPerInputRow * static_cast<double>(input_rows));
  return {words, rows, kLeastEffort + effort};
}

}  // namespace

BudgetShares::BudgetShares(const Shape& shape, const Budget& budget, std::uint64_t input_rows)
    : order_(shape.joins.size()), left_(room_of(budget, input_rows)) {
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::stable_sort(order_, {}, [&](std::size_t b) { return shape.joins[b].atoms.size(); });
}

void BudgetShares::end_turn(const Cost& spent) {
  CQAP_ASSERT(waiting() > 0);
  left_ = left_ - spent;
  ++turn_;
}

}  // namespace cqap
