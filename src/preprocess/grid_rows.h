#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/parallel.h"
#include "join/lane_search.h"
#include "preprocess/staircase_view.h"
#include "store/encoded_lists.h"

namespace cqap {

// A row of a grid: the cells along one axis from rank `first` to before `end`.
struct GridRow {
  Binding ranks{};  // of the other axes, by axis
  Word first = 0;
  Word end = 0;
};

// Finds, for one thread, which cells of a grid's rows really join. A row is found as it is stored:
// the set of the ranks that join, and then its end. Its work counts in that thread's Work.
class alignas(kCacheLineBytes) GridRows {
 public:
  // The view must outlive it.
  GridRows(const FillContext& context, StaircaseView& view, int thread);

  Work& work() { return search_.sets().work; }

  // Adds a row along `axis` to `out`, by a search of its own.
  void search(std::size_t axis, const GridRow& row, EncodedLists& out);

  // Whether the next will do: the grid has two axes, and the query is a tree.
  bool has_lanes() { return view_.size() == 2 && LaneSearch::applies(search_); }
  // Adds up to kLanes rows, by one search for all.
  void search_lanes(std::size_t axis, std::span<const GridRow> rows, EncodedLists& out);
  // Frees the memory of that. It must be called if that has thrown.
  void release();

 private:
  Var variable(std::size_t axis) const { return axis == 0 ? view_.front() : view_.back(); }
  void list_members(std::span<const GridRow> rows, Rows& targets);
  void mark_members(std::size_t axis, std::span<const GridRow> rows);

  const Staircase& staircase_;
  VarSet view_;
  Word universe_;
  std::vector<const Buffer<Word>*> ranks_;  // by axis, each by id
  Search search_;
  std::optional<LaneSearch> lanes_;
  std::vector<Buffer<Word>> members_;  // for each row, as ranks or as a bitmap
};

}  // namespace cqap
