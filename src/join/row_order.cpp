#include "join/row_order.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "base/assert.h"

namespace cqap {

std::uint64_t nth_position(std::span<const std::uint64_t> positions, std::size_t rank) {
  CQAP_ASSERT(rank >= 1 && rank <= positions.size());
  const std::span<const std::uint64_t> first = positions.first(rank);
  Buffer<std::uint64_t> heap(first.begin(), first.end());
  std::ranges::make_heap(heap);
  // From the end, since a list in rising order of ids is often wanted the other way round.
  std::uint64_t worst = heap.front();
  for (std::size_t i = positions.size(); i-- > rank;) {
    if (positions[i] >= worst) continue;
    check_interrupts_at(i);
    std::ranges::pop_heap(heap);
    heap.back() = positions[i];
    std::ranges::push_heap(heap);
    worst = heap.front();
  }
  return worst;
}

std::uint64_t RowSorter::position(const Answer& answer, std::size_t row, const SortKey& key) {
  if (!key.output) return sort_position(count_of(answer, row), key);
  const Id id = answer.ids[row * domains_.size() + *key.output];
  return sort_position(orders_.of(domains_[*key.output]).rank(id), key);
}

bool RowSorter::precedes(const Answer& answer, std::span<const SortKey> keys, std::size_t a,
                         std::size_t b) {
  for (const SortKey& key : keys) {
    const std::uint64_t left = position(answer, a, key);
    const std::uint64_t right = position(answer, b, key);
    if (left != right) return left < right;
  }
  const std::size_t width = domains_.size();
  const std::span<const Id> ids = answer.ids;
  return std::ranges::lexicographical_compare(ids.subspan(a * width, width),
                                              ids.subspan(b * width, width));
}

// Most searches give one column's ids in rising or falling order, and those need no sort.
bool RowSorter::sort_one_column(const SortKey& key, Answer& answer) {
  if (domains_.size() != 1 || !key.output || !answer.aggregates.empty()) return false;
  const Id null = orders_.of(domains_.front()).null_id();
  const bool falling = answer.ids.front() > answer.ids.back();
  if (std::max(answer.ids.front(), answer.ids.back()) >= null ||
      !(falling ? std::ranges::is_sorted(answer.ids, std::greater())
                : std::ranges::is_sorted(answer.ids))) {
    return false;
  }
  if (falling != key.descending) {
    std::ranges::reverse(answer.ids);
    std::ranges::reverse(answer.counts);
  }
  return true;
}

// Makes the rows those of `items_`.
void RowSorter::rearrange(Answer& answer) {
  const std::size_t width = domains_.size();
  const std::size_t aggregates = answer.aggregates.size() / answer.rows;
  clear(spare_);
  for (const Item& item : items_) {
    for (std::size_t c = 0; c < width; ++c) spare_.ids.push_back(answer.ids[item.row * width + c]);
    if (!answer.counts.empty()) spare_.counts.push_back(answer.counts[item.row]);
    for (std::size_t a = 0; a < aggregates; ++a) {
      spare_.aggregates.push_back(answer.aggregates[item.row * aggregates + a]);
    }
  }
  answer.rows = items_.size();
  answer.ids.swap(spare_.ids);
  answer.counts.swap(spare_.counts);
  answer.aggregates.swap(spare_.aggregates);
}

void RowSorter::sort(std::span<const SortKey> order, std::size_t rows, Answer& answer) {
  if (order.empty() || answer.rows < 2 || sort_one_column(order.front(), answer)) {
    keep_first_rows(answer, rows);
    return;
  }
  items_.resize(answer.rows);
  for (std::size_t row = 0; row < answer.rows; ++row) {
    items_[row] = {position(answer, row, order.front()), row};
  }
  std::size_t steps = 0;
  const auto less = [&](const Item& a, const Item& b) {
    check_interrupts_at(++steps);
    return a.position != b.position ? a.position < b.position
                                    : precedes(answer, order.subspan(1), a.row, b.row);
  };
  if (rows < items_.size() / 2) {
    std::ranges::partial_sort(items_, items_.begin() + static_cast<std::ptrdiff_t>(rows), less);
  } else {
    std::ranges::sort(items_, less);
  }
  items_.resize(std::min(rows, items_.size()));
  rearrange(answer);
}

}  // namespace cqap
