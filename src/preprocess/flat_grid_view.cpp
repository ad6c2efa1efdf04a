// Stores a grid of two axes: for each cell of a staircase, whether it joins. A row takes a bit for
// each cell, or a word for each that joins, whichever is less. So a sparse grid reaches much
// further than its budget has bits. It is sized from a sample of its rows, and filled in the order
// of their ranks for as long as they fit.
#include <algorithm>
#include <cmath>
#include <deque>

#include "base/parallel.h"
#include "preprocess/grid_rows.h"
#include "preprocess/staircase_view.h"

namespace cqap {
namespace {

// From one sampled rank to the next. One search by lanes can take 512 rows, which at this ratio
// cover 2^27 ranks. Rows that are searched one by one have to be fewer.
constexpr double kSampleRatio = 1.036;
constexpr double kSampleRatioWithoutLanes = 1.25;
// Rows of equal degree differ widely, and running out of room early raises T by more than planning
// this much less does.
constexpr double kSizeMargin = 1.1;
// Rows that are searched one by one, in one task.
constexpr std::size_t kRowsPerTask = 16;

// What is known of the rows from one rank to the next that was sampled.
struct SampledRow {
  Word rank = 0;
  Word next_rank = 0;
  double effort = 0;
  std::vector<Word> members;  // by class of the row's axis: those in it and before it
};

// The rows of some ranks, along each axis that has rows.
struct FoundRows {
  std::array<EncodedLists, 2> by_axis;
  double effort = 0;
  bool complete = false;
};

class FlatGridView final : public StaircaseView {
 public:
  FlatGridView(const FillContext& context, const StaircaseDemand& demand)
      : StaircaseView(context, demand) {}

  double most_cells(const Cost& room) const override { return room.rows; }

  Cost cost(std::size_t boxes, const Cost& room) override {
    if (boxes == 0) return {};
    const Staircase::Box total = staircase()[boxes - 1];
    Cost cost{directory_words(total.diagonal), total.cells, 0};
    if (!cost.within(room)) return cost;
    if (!sampled_) sample(room.effort);
    for (const std::size_t axis : row_axes()) {
      if (samples_[axis].empty()) return kTooMuch;
      cost += rows_cost(boxes, axis);
    }
    return cost;
  }

  Filled guess(std::size_t boxes, const Cost& room) override {
    const std::size_t fits = boxes_within(boxes, room);
    return {fits, cost(fits, room)};
  }

  Filled fill(std::size_t boxes, const Cost& room, const ViewOutput& output) override {
    const std::size_t planned = boxes_within(boxes, room);
    if (planned == 0) return {};
    const std::uint64_t words_before = output.writer.words();
    std::deque<ListMapWriter> maps;
    for (std::size_t i = 0; i < row_axes().size(); ++i) maps.emplace_back(output.writer, 1, false);
    Filled filled;
    const Word rows = write_rows(planned, room, maps, filled.cost);
    if (rows == 0) return {0, {0, 0, filled.cost.effort}};
    Grid grid{view(), keep_axes(planned), {}, staircase().symmetric()};
    for (ListMapWriter& map : maps) grid.rows.push_back(map.finish());
    output.branch.grids.push_back(std::move(grid));
    const std::uint64_t words = output.writer.words() - words_before;
    output.note(view(), static_cast<std::uint64_t>(filled.cost.rows), words);
    filled.cost.words = static_cast<double>(words);
    while (filled.boxes < planned && staircase()[filled.boxes].diagonal <= rows) ++filled.boxes;
    return filled;
  }

 private:
  using RowEnds = std::array<std::vector<Word>, 2>;  // by axis, as Staircase::row_ends

  // In the order of Grid::rows.
  std::span<const std::size_t> row_axes() const {
    static constexpr std::array<std::size_t, 2> kAxes{1, 0};
    return std::span(kAxes).first(staircase().symmetric() ? 1 : 2);
  }

  double directory_words(Word rows) const {
    return static_cast<double>(row_axes().size()) *
           AreaWriter::array_words(static_cast<double>(rows) * Entry::kWords);
  }

  // The diagonal belongs to the rows along the last axis.
  static GridRow row_of(std::size_t axis, Word rank, Word end) {
    return {{rank, rank}, axis == 0 ? rank + 1 : rank, end};
  }

  Cost rows_cost(std::size_t boxes, std::size_t axis) const {
    const Word diagonal = staircase()[boxes - 1].diagonal;
    const std::vector<Word> ends = staircase().row_ends(boxes, axis);
    Cost cost;
    for (const SampledRow& row : samples_[axis]) {
      if (row.rank >= diagonal) break;
      const Word end = ends[staircase().class_of(1 - axis, row.rank)];
      const double members = row.members[staircase().class_of(axis, end - 1)];
      const double rows = std::min(row.next_rank, diagonal) - row.rank;
      // A bitmap has two words of header and a partly used word at each end. The row's end is a
      // member too, and a set of one is held in the directory.
      const double bitmap = static_cast<double>(end - row.rank) / kWordBits + 4;
      const double array = members == 0 ? 0 : (members + 1) * (rows > 1 ? kSizeMargin : 1);
      const double words = std::min(bitmap, array);
      cost += Cost{words, 0, row.effort + words} * rows;
    }
    return cost;
  }

  // Leaves no samples if they take over an eighth of `most_effort`.
  void sample(double most_effort) {
    sampled_ = true;
    GridRows finder(context(), *this, 0);
    by_lanes_ = finder.has_lanes();
    for (;;) {
      try {
        const MemoryLimit limit(MemoryLimit::ceiling(2));
        finder.work().reset(static_cast<std::uint64_t>(std::min(most_effort / 8, 1e18)));
        for (const std::size_t axis : row_axes()) samples_[axis] = sample_rows(finder, axis);
        return;
      } catch (const Abandoned&) {
        samples_ = {};
      } catch (const Error& error) {
        if (error.code() != ErrorCode::kOutOfMemory) throw;
        samples_ = {};
      }
      finder.release();
      if (!std::exchange(by_lanes_, false)) return;
    }
  }

  std::vector<SampledRow> sample_rows(GridRows& finder, std::size_t axis) const {
    const double ratio = by_lanes_ ? kSampleRatio : kSampleRatioWithoutLanes;
    std::vector<SampledRow> samples;
    std::vector<GridRow> rows;
    for (Word rank = 0; rank < staircase().values(); rank = samples.back().next_rank) {
      const Word next = std::max(rank + 1, static_cast<Word>(std::lround(rank * ratio)));
      samples.push_back({rank, next, kEffortPerSearch, {}});
      rows.push_back(row_of(axis, rank, staircase().values(axis)));
    }
    const std::size_t together = by_lanes_ ? kLanes : 1;
    EncodedLists found;
    for (std::size_t first = 0; first < rows.size(); first += together) {
      const std::size_t count = std::min(together, rows.size() - first);
      const std::uint64_t before = finder.work().spent();
      found.clear();
      find(finder, axis, std::span(rows).subspan(first, count), found);
      for (std::size_t i = 0; i < count; ++i) {
        SampledRow& sample = samples[first + i];
        sample.effort += static_cast<double>(finder.work().spent() - before) / together;
        sample.members = members_by_class(found[i], axis);
      }
    }
    return samples;
  }

  // A row's last member is its end, which is not counted.
  std::vector<Word> members_by_class(const EncodedLists::List& row, std::size_t axis) const {
    const std::span<const Word> words = row.words;
    std::vector<Word> members;
    Word count = 0;
    std::size_t at = 0;
    for (const Word end : staircase().class_ends(axis)) {
      if (!row.bitmap) {
        members.push_back(static_cast<Word>(std::ranges::lower_bound(words, end) - words.begin()));
        continue;
      }
      for (; words[0] + at < end / kWordBits; ++at) count += std::popcount(words[2 + at]);
      const Word part = words[0] + at > end / kWordBits ? 0 : (1U << end % kWordBits) - 1;
      members.push_back(count + std::popcount(words[2 + at] & part));
    }
    return members;
  }

  void find(GridRows& finder, std::size_t axis, std::span<const GridRow> rows,
            EncodedLists& out) const {
    if (by_lanes_) {
      finder.search_lanes(axis, rows, out);
    } else {
      for (const GridRow& row : rows) finder.search(axis, row, out);
    }
  }

  // Finds the rows of the ranks from `first` to before `end`, unless memory runs out.
  void find_ranks(GridRows& finder, const RowEnds& ends, Word first, Word end,
                  FoundRows& out) const {
    finder.work().reset();
    out.complete = false;
    try {
      for (const std::size_t axis : row_axes()) {
        std::vector<GridRow> rows;
        for (Word rank = first; rank < end; ++rank) {
          rows.push_back(row_of(axis, rank, ends[axis][staircase().class_of(1 - axis, rank)]));
        }
        out.by_axis[axis].clear();
        find(finder, axis, rows, out.by_axis[axis]);
      }
      out.complete = true;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kOutOfMemory) throw;
      finder.release();
      out.by_axis = {};
    }
    out.effort = static_cast<double>(finder.work().spent()) + kEffortPerSearch * (end - first);
  }

  // Returns false, and writes nothing, if the rows of this rank do not fit.
  bool write_rank(Word rank, const FoundRows& found, std::size_t position, const Cost& room,
                  std::deque<ListMapWriter>& maps, Cost& spent) const {
    Cost after = spent;
    for (const std::size_t axis : row_axes()) {
      const EncodedLists::List row = found.by_axis[axis][position];
      after += {static_cast<double>(row.words.size()), row.count - 1.0, 0};
    }
    if (after.words + directory_words(rank + 1) > room.words || after.rows > room.rows)
      return false;
    spent = after;
    for (std::size_t i = 0; i < maps.size(); ++i) {
      maps[i].add(&rank, found.by_axis[row_axes()[i]][position]);
    }
    return true;
  }

  // Returns how many ranks have their rows. If a task runs out of memory, a stretch is done on one
  // thread, if need be in smaller tasks. Later rows are shorter, so then all threads try again.
  Word write_rows(std::size_t boxes, const Cost& room, std::deque<ListMapWriter>& maps,
                  Cost& spent) {
    const Word diagonal = staircase()[boxes - 1].diagonal;
    const RowEnds ends{staircase().row_ends(boxes, 0), staircase().row_ends(boxes, 1)};
    const int all_threads = context().build.resources().threads;
    int threads = all_threads;
    auto per_task = static_cast<Word>(by_lanes_ ? kLanes : kRowsPerTask);
    Word written = 0;
    std::uint64_t stretch = tasks_in_flight(all_threads) * per_task;
    for (bool has_room = true; has_room && written < diagonal && per_task > 0;) {
      std::deque<GridRows> finders;
      for (int thread = 0; thread < threads; ++thread)
        finders.emplace_back(context(), *this, thread);
      std::vector<FoundRows> slots(tasks_in_flight(threads));
      const MemoryCeiling ceiling = MemoryLimit::ceiling(2);
      const Word start = written;
      const auto end = static_cast<Word>(
          threads == all_threads ? diagonal : std::min<std::uint64_t>(start + stretch, diagonal));
      bool out_of_memory = false;
      const auto produce = [&](int thread, std::size_t task) {
        const MemoryLimit limit(ceiling);
        const auto first = static_cast<Word>(start + task * per_task);
        find_ranks(finders[thread], ends, first, std::min(first + per_task, end),
                   slots[task % slots.size()]);
      };
      const auto consume = [&](std::size_t task) {
        const FoundRows& found = slots[task % slots.size()];
        spent.effort += found.effort;
        out_of_memory = !found.complete;
        for (std::size_t i = 0; has_room && i < found.by_axis[1].size(); ++i) {
          has_room = write_rank(written, found, i, room, maps, spent);
          written += has_room ? 1 : 0;
        }
        context().build.report("filling stored views", static_cast<double>(written) / diagonal);
        // Effort was only estimated. Running somewhat over is better than missing T.
        has_room = has_room && spent.effort <= 2 * room.effort;
        return has_room && found.complete;
      };
      run_in_order(threads, (end - start + per_task - 1) / per_task, produce, consume);
      if (!out_of_memory) {
        threads = all_threads;
        stretch *= 2;
      } else if (std::exchange(threads, 1) == 1) {
        per_task /= 4;
      }
    }
    return written;
  }

  bool sampled_ = false;
  bool by_lanes_ = false;
  std::array<std::vector<SampledRow>, 2> samples_;  // by axis
};

}  // namespace

std::unique_ptr<StaircaseView> make_flat_grid(const FillContext& context,
                                              const StaircaseDemand& demand) {
  return std::make_unique<FlatGridView>(context, demand);
}

}  // namespace cqap
