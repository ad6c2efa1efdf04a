#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "join/answer.h"
#include "join/column_reader.h"

namespace cqap {

// The `rank`th least of the positions, counted from 1, by a heap of that many.
std::uint64_t nth_position(std::span<const std::uint64_t> positions, std::size_t rank);

// Keeps the rows with the `rows` least positions, and all that tie with the last of those. Later
// sort keys need then be read only for what is left. `position_of` is given each row's number.
template <typename PositionOf>
void keep_best(Answer& answer, std::size_t rows, Buffer<std::uint64_t>& positions,
               PositionOf&& position_of) {
  if (rows == 0) keep_first_rows(answer, 0);
  if (answer.rows <= rows) return;
  positions.resize(answer.rows);
  const CacheScope cache;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    positions[row] = position_of(row);
    cache.relieve();
  }
  const std::uint64_t last = nth_position(positions, rows);
  keep_rows(answer, [&](std::size_t row) { return positions[row] <= last; });
}

// Sorts the answers of a core. It keeps its memory from one to the next.
class RowSorter {
 public:
  // Both must outlive it.
  RowSorter(ValueOrders& orders, std::span<const int> output_domains)
      : orders_(orders), domains_(output_domains) {}

  // Leaves the first `rows` rows, in order. Rows that tie are in the order of their ids.
  void sort(std::span<const SortKey> order, std::size_t rows, Answer& answer);

  void release_memory() {
    items_ = Buffer<Item>();
    spare_ = Answer();
  }

 private:
  struct Item {
    std::uint64_t position;  // under the first key
    std::size_t row;
  };

  std::uint64_t position(const Answer& answer, std::size_t row, const SortKey& key);
  bool precedes(const Answer& answer, std::span<const SortKey> keys, std::size_t a, std::size_t b);
  bool sort_one_column(const SortKey& key, Answer& answer);
  void rearrange(Answer& answer);

  ValueOrders& orders_;
  std::span<const int> domains_;
  Buffer<Item> items_;
  Answer spare_;
};

}  // namespace cqap
