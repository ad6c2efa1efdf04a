#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "join/lane_search.h"
#include "preprocess/staircase_view.h"

namespace cqap {

// Finds which cells of a grid's rows really join. The rows run along one axis, and the search's
// binding has the other axes' values.
class GridRows {
 public:
  GridRows(const FillContext& context, Staircase& staircase, VarSet view, std::size_t axis);

  // The ranks from `first` up to `end` that join, and then `end`. Good until the next call.
  IdSet search(Word first, Word end);

  // The same for a grid of two axes, many rows at a time. Row r is that of the other axis's rank r,
  // starts at rank r + `skip` and ends at ends[r]; the ends never rise.
  void search_lanes(std::span<const Word> ends, Word skip,
                    const std::function<void(Word row, const IdSet& ranks)>& use);

 private:
  static IdSet finish(Buffer<Word>& bits, Word first, Word end);

  const FillContext& context_;
  Staircase& staircase_;
  VarSet view_;
  std::size_t axis_;
  Var variable_;
  const Buffer<Word>& ranks_;
  Buffer<Word> bits_;
};

}  // namespace cqap
