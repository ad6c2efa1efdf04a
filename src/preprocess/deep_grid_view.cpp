// Stores a grid of one axis, or of three or more: for each cell of a staircase, whether it joins.
// Its rows run along the last axis. It is sized at a bit for each cell, so it is sure to fit, and
// sparse rows then take less.
#include <algorithm>
#include <cmath>
#include <deque>
#include <map>

#include "base/parallel.h"
#include "preprocess/grid_rows.h"
#include "preprocess/staircase_view.h"

namespace cqap {
namespace {

// What a row takes beyond its bits: two words of header, a partly used word at each end, and the
// mark of its end.
constexpr double kWordsPerRow = 5;
// Samples for each stratum of rows. A few will do, as they only estimate time, not space.
constexpr int kSamples = 8;
// From one row that cqap_advise fills to the next, to see how sparse the grid is.
constexpr double kGuessRatio = 1.2;
// A task takes some tens of microseconds at least, and a round of them far longer than starting its
// threads.
constexpr std::size_t kRowsPerTask = 64;
constexpr std::size_t kRowsPerRound = 128 * kRowsPerTask;

class DeepGridView final : public StaircaseView {
 public:
  DeepGridView(const FillContext& context, const StaircaseDemand& demand)
      : StaircaseView(context, demand),
        last_(staircase().axes() - 1),
        sample_(kSamples, [this](double position) { return sample(position); }) {}

  Cost cost(std::size_t boxes, const Cost& room) override {
    if (boxes == 0) return {};
    const Staircase::Box total = staircase()[boxes - 1];
    const double bits = total.cells / kWordBits;
    Cost cost{bits + total.rows * kWordsPerRow + ListMapWriter::directory_words(total.rows, last_),
              total.cells, 0};
    if (!cost.within(room)) return cost;
    sample_limit_ = room.effort;
    cost.effort = sample_.total(total.rows, {0, 0, room.effort}).effort + bits;
    return cost;
  }

  Filled guess(std::size_t boxes, const Cost& room) override {
    Filled filled{boxes_within(boxes, room), {}};
    if (filled.boxes == 0) return filled;
    filled.cost = cost(filled.boxes, room);
    const double bits_only = staircase()[filled.boxes - 1].cells / kWordBits;
    filled.cost.words -= bits_only * (1 - guess_share(filled.boxes));
    return filled;
  }

  Filled fill(std::size_t boxes, const Cost& room, const ViewOutput& output) override {
    Filled filled{boxes_within(boxes, room), {}};
    if (filled.boxes == 0) return filled;
    filled.cost.effort = cost(filled.boxes, room).effort;
    const std::uint64_t words_before = output.writer.words();
    ListMapWriter map(output.writer, last_, last_ > 1);
    std::uint64_t true_cells = 0;
    std::vector<GridRow> round;
    for (const auto& entry : row_ends(filled.boxes)) {
      staircase().for_cells(entry.second.first, last_, [&](const Binding& ranks) {
        round.push_back(row_of(ranks, entry.second.second));
        if (round.size() < kRowsPerRound) return true;
        true_cells += write_rows(std::exchange(round, {}), map);
        context().build.report("filling stored views", static_cast<double>(map.keys()) /
                                                           staircase()[filled.boxes - 1].rows);
        return true;
      });
    }
    true_cells += write_rows(round, map);
    output.branch.grids.push_back(
        {view(), keep_axes(filled.boxes), {map.finish()}, staircase().symmetric()});
    output.note(view(), true_cells, output.writer.words() - words_before);
    filled.cost.words = static_cast<double>(output.writer.words() - words_before);
    filled.cost.rows = static_cast<double>(true_cells);
    return filled;
  }

 private:
  // By the classes of all axes but the last: a box of them, and where its rows end.
  using RowEnds = std::map<Staircase::Classes, std::pair<Staircase::Box, Word>>;

  RowEnds row_ends(std::size_t boxes) const {
    RowEnds ends;
    for (std::size_t b = 0; b < boxes; ++b) {
      Staircase::Classes prefix = staircase()[b].classes;
      prefix[last_] = 0;
      ends[prefix] = {staircase()[b], staircase().end_rank(last_, staircase()[b])};
    }
    return ends;
  }

  GridRow row_of(const Binding& ranks, Word end) const {
    return {ranks, staircase().symmetric() ? ranks[last_ - 1] : 0, end};
  }

  GridRows& finder(int thread) {
    while (std::ssize(finders_) <= thread) {
      finders_.emplace_back(context(), *this, static_cast<int>(finders_.size()));
    }
    return finders_[thread];
  }

  // The work of one row.
  Cost sample(double position) {
    Work& work = finder(0).work();
    work.reset(static_cast<std::uint64_t>(std::min(sample_limit_ / 4, 1e18)));
    try {
      EncodedLists found;
      finder(0).search(last_, {staircase().cell_near(position, &Staircase::Box::rows)}, found);
    } catch (const Abandoned&) {
      return kTooMuch;
    }
    return {0, 0, static_cast<double>(work.spent()) + kEffortPerSearch};
  }

  // Returns how many of their cells join.
  std::uint64_t write_rows(const std::vector<GridRow>& rows, ListMapWriter& map) {
    const int threads = context().build.resources().threads;
    for (int thread = 0; thread < threads; ++thread) finder(thread).work().reset();
    std::vector<EncodedLists> slots(tasks_in_flight(threads));
    std::uint64_t true_cells = 0;
    const auto produce = [&](int thread, std::size_t task) {
      EncodedLists& found = slots[task % slots.size()];
      found.clear();
      const std::size_t end = std::min((task + 1) * kRowsPerTask, rows.size());
      for (std::size_t row = task * kRowsPerTask; row < end; ++row) {
        finders_[thread].search(last_, rows[row], found);
      }
    };
    const auto consume = [&](std::size_t task) {
      const EncodedLists& found = slots[task % slots.size()];
      for (std::size_t i = 0; i < found.size(); ++i) {
        map.add(rows[task * kRowsPerTask + i].ranks.data(), found[i]);
        true_cells += found[i].count - 1;
      }
      return true;
    };
    run_in_order(threads, (rows.size() + kRowsPerTask - 1) / kRowsPerTask, produce, consume);
    return true_cells;
  }

  // The share of a bit for each cell that the rows really take, going by a few of them.
  double guess_share(std::size_t boxes) {
    const RowEnds ends = row_ends(boxes);
    double most = 1;
    double real = 1;
    finder(0).work().reset();
    for (std::uint64_t next = 0; static_cast<double>(next) < staircase()[boxes - 1].rows;) {
      const auto at = static_cast<double>(next);
      const double step = std::floor(at * (kGuessRatio - 1)) + 1;
      next += static_cast<std::uint64_t>(step);
      const Binding ranks = staircase().cell_near(at, &Staircase::Box::rows);
      Staircase::Classes prefix = staircase().classes_at(ranks);
      prefix[last_] = 0;
      const GridRow row = row_of(ranks, ends.at(prefix).second);
      EncodedLists found;
      finder(0).search(last_, row, found);
      const double bits = static_cast<double>(row.end - row.first) / kWordBits;
      most += step * bits;
      real += step * std::min<double>(found[0].count - 1, bits);
    }
    return real / most;
  }

  std::size_t last_;
  std::deque<GridRows> finders_;  // by thread
  StratifiedSample sample_;
  double sample_limit_ = 0;
};

}  // namespace

std::unique_ptr<StaircaseView> make_deep_grid(const FillContext& context,
                                              const StaircaseDemand& demand) {
  return std::make_unique<DeepGridView>(context, demand);
}

}  // namespace cqap
