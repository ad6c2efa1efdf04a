// Stores a grid: for each cell of a staircase, whether it joins. A grid is sized at a bit for each
// cell, so it is sure to fit, and sparse rows then take less. One of two axes is called flat here,
// and any other deep.
#include <algorithm>
#include <map>
#include <optional>

#include "preprocess/grid_rows.h"
#include "preprocess/staircase_view.h"

namespace cqap {
namespace {

// What a row takes beyond its bits: two words of header, a partly used word at each end, and the
// mark of its end.
constexpr double kWordsPerRow = 5;
// Rough estimates of a LaneSearch's effort, for each row of the input that the lanes move along,
// for each value whose lanes it inspects, and for each cell of the result.
constexpr double kLaneEffortPerRow = 2;
constexpr double kLaneEffortPerValue = 10;
constexpr double kLaneEffortPerCell = 0.1;
// Samples for each stratum of rows. A few will do, as they only estimate time, not space.
constexpr int kSamples = 8;
// How many rows cqap_advise fills in each doubling of the rank, to see how sparse the grid is.
constexpr double kGuessesPerDoubling = 1.25;

class GridView final : public StaircaseView {
 public:
  GridView(const FillContext& context, const StaircaseDemand& demand)
      : StaircaseView(context, demand),
        last_(staircase().axes() - 1),
        sample_(kSamples, [this](double position) { return sample(position); }) {}

  Cost cost(std::size_t boxes, const Cost& room) override {
    if (boxes == 0) return {};
    const Staircase::Box total = staircase()[boxes - 1];
    const double rows = is_flat() ? 2.0 * total.diagonal : total.rows;
    const double directories =
        is_flat() ? 2 * AreaWriter::array_words(rows) : ListMapWriter::directory_words(rows, last_);
    Cost cost{total.cells / kWordBits + rows * kWordsPerRow + directories, total.cells, 0};
    if (!cost.within(room)) return cost;
    sample_limit_ = room.effort;
    const std::optional<double> lanes = lane_effort(total);
    cost.effort = lanes ? *lanes : search_effort(total, room.effort);
    // The directory is held in memory, and grows by doubling.
    if (4 * directories * sizeof(Word) > static_cast<double>(MemoryLimit::headroom())) {
      cost.effort = room.effort + 1;
    }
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
    const Staircase::Box total = staircase()[filled.boxes - 1];
    filled.cost.effort = cost(filled.boxes, room).effort;
    const std::optional<double> lanes = lane_effort(total);
    const bool by_lanes = lanes && *lanes < search_effort(total, *lanes);
    const std::uint64_t words_before = output.writer.words();
    Grid grid{view(), keep_axes(filled.boxes), {}};
    context().build.sets().work.reset();
    if (is_flat()) {
      for (const std::size_t axis : {1, 0}) {
        grid.rows.push_back(fill_flat(filled.boxes, axis, by_lanes, output.writer));
      }
    } else {
      grid.rows.push_back(fill_deep(filled.boxes, output.writer));
    }
    output.branch.grids.push_back(std::move(grid));
    output.note(view(), true_cells_, output.writer.words() - words_before);
    filled.cost.words = static_cast<double>(output.writer.words() - words_before);
    filled.cost.rows = static_cast<double>(true_cells_);
    return filled;
  }

 private:
  bool is_flat() const { return last_ == 1; }

  std::optional<double> lane_effort(const Staircase::Box& total) const {
    BuildState& build = context().build;
    const Word universe = build.universe(context().join);
    if (!is_flat() || !LaneSearch::applies(context().direct.search(), universe)) return {};
    double pass = 0;
    for (const JoinAtom& atom : context().join.atoms) {
      pass += kLaneEffortPerValue * universe +
              kLaneEffortPerRow * static_cast<double>(build.tables().size(atom.table));
    }
    return 2 * pass * std::ceil(total.diagonal / double{kLanes}) + kLaneEffortPerCell * total.cells;
  }

  double search_effort(const Staircase::Box& total, double most) {
    const Cost room{0, 0, most};
    const double rows = sample_.total(is_flat() ? total.diagonal : total.rows, room).effort;
    return rows + total.cells / kWordBits;
  }

  // The work of one row, or of one in each direction.
  Cost sample(double position) {
    Work& work = context().build.sets().work;
    work.reset(static_cast<std::uint64_t>(std::min(sample_limit_ / 4, 1e18)));
    try {
      if (is_flat()) {
        const auto rank = std::min(static_cast<Word>(position), staircase().values() - 1);
        bind({rank, rank}, 2);
        rows_along(0).search(0, 0);
        bind({rank, rank}, 2);
      } else {
        bind(staircase().cell_near(position, &Staircase::Box::rows), last_);
      }
      rows_along(last_).search(0, 0);
    } catch (const Abandoned&) {
      return kTooMuch;
    }
    return {0, 0, static_cast<double>(work.spent()) + kEffortPerSearch};
  }

  GridRows rows_along(std::size_t axis) { return {context(), staircase(), view(), axis}; }

  // For each rank of the other axis, where its row along `axis` ends, while the row has cells.
  std::vector<Word> flat_ends(std::size_t boxes, std::size_t axis) {
    std::vector<Word> ends(staircase()[boxes - 1].diagonal);
    for (std::size_t b = 0; b < boxes; ++b) {
      const Staircase::Box& box = staircase()[b];
      const std::size_t first = staircase().first_rank(1 - axis, box);
      if (first < ends.size()) ends[first] = std::max(ends[first], staircase().end_rank(axis, box));
    }
    for (std::size_t row = 1; row < ends.size(); ++row) {
      if (ends[row] == 0) ends[row] = ends[row - 1];
    }
    return ends;
  }

  // By the classes of all axes but the last: a box of them, and where its rows end.
  std::map<Staircase::Classes, std::pair<Staircase::Box, Word>> deep_ends(std::size_t boxes) {
    std::map<Staircase::Classes, std::pair<Staircase::Box, Word>> ends;
    for (std::size_t b = 0; b < boxes; ++b) {
      Staircase::Classes prefix = staircase()[b].classes;
      prefix[last_] = 0;
      ends[prefix] = {staircase()[b], staircase().end_rank(last_, staircase()[b])};
    }
    return ends;
  }

  void add(ListMapWriter& map, const Id* key, const IdSet& row, double rows) {
    map.add_set(key, row);
    true_cells_ += row.count - 1;
    if (map.keys() % kLanes != 0) return;
    context().build.report("filling stored views", static_cast<double>(map.keys()) / rows);
  }

  // The diagonal belongs to the rows along the last axis.
  ListMap fill_flat(std::size_t boxes, std::size_t axis, bool by_lanes, AreaWriter& writer) {
    const std::vector<Word> ends = flat_ends(boxes, axis);
    const Word skip = axis == 0 ? 1 : 0;
    ListMapWriter map(writer, 1, false);
    GridRows rows = rows_along(axis);
    const auto use = [&](Word row, const IdSet& ranks) {
      add(map, &row, ranks, static_cast<double>(ends.size()));
    };
    if (by_lanes) rows.search_lanes(ends, skip, use);
    for (Word row = 0; !by_lanes && row < ends.size(); ++row) {
      bind({row, row}, 2);
      use(row, rows.search(row + skip, ends[row]));
    }
    return map.finish();
  }

  ListMap fill_deep(std::size_t boxes, AreaWriter& writer) {
    ListMapWriter map(writer, last_, last_ > 1);
    GridRows rows = rows_along(last_);
    for (const auto& entry : deep_ends(boxes)) {
      staircase().for_cells(entry.second.first, last_, [&](const Binding& ranks) {
        bind(ranks, last_);
        add(map, ranks.data(), rows.search(0, entry.second.second), staircase()[boxes - 1].rows);
        return true;
      });
    }
    return map.finish();
  }

  // The share of a bit for each cell that the rows really take, going by a few of them.
  double guess_share(std::size_t boxes) {
    double most = 1;
    double real = 1;
    const auto weigh = [&](const IdSet& row, Word cells, double weight) {
      most += weight * cells / kWordBits;
      real += weight * std::min<double>(row.count - 1, cells / double{kWordBits});
    };
    context().build.sets().work.reset();
    const auto step = [](double at) {
      return std::ceil(at * (std::exp2(1.0 / kGuessesPerDoubling) - 1) + 0.5);
    };
    for (std::size_t axis = 0; is_flat() && axis < 2; ++axis) {
      const std::vector<Word> ends = flat_ends(boxes, axis);
      for (Word row = 0; row < ends.size(); row += static_cast<Word>(step(row))) {
        bind({row, row}, 2);
        weigh(rows_along(axis).search(row, ends[row]), ends[row] - row, step(row));
      }
    }
    if (is_flat()) return real / most;
    const auto ends = deep_ends(boxes);
    for (std::uint64_t row = 0; static_cast<double>(row) < staircase()[boxes - 1].rows;
         row += static_cast<std::uint64_t>(std::ceil(step(static_cast<double>(row)) / 4))) {
      const Binding ranks = staircase().cell_near(static_cast<double>(row), &Staircase::Box::rows);
      Staircase::Classes prefix = staircase().classes_at(ranks);
      prefix[last_] = 0;
      const Word end = ends.at(prefix).second;
      bind(ranks, last_);
      weigh(rows_along(last_).search(0, end), end, step(static_cast<double>(row)));
    }
    return real / most;
  }

  std::size_t last_;
  StratifiedSample sample_;
  double sample_limit_ = 0;
  std::uint64_t true_cells_ = 0;
};

}  // namespace

std::unique_ptr<StaircaseView> make_grid(const FillContext& context,
                                         const StaircaseDemand& demand) {
  return std::make_unique<GridView>(context, demand);
}

}  // namespace cqap
