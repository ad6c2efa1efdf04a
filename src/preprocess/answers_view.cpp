// Stores the whole answers of the costliest requests, each found by direct search.
#include <algorithm>
#include <deque>

#include "base/parallel.h"
#include "join/summarizer.h"
#include "panda/answer_layout.h"
#include "preprocess/staircase_view.h"

namespace cqap {
namespace {

// Samples for each stratum. It takes many, since answers differ in size by orders of magnitude even
// between requests of equal degrees.
constexpr int kSamples = 128;
// Requests are searched in rounds of this many tasks. The first requests are by far the costliest,
// so a task has just one in the first round, and twice as many in each round after, up to a number
// that makes even the cheapest task take tens of microseconds.
constexpr std::size_t kTasksPerRound = 128;
constexpr std::size_t kMostRequestsPerTask = 128;
// With no temporary files, the directory is held in memory this many times over as it is written.
constexpr double kDirectoryCopies = 6;

// Finds answers on one thread.
class alignas(kCacheLineBytes) AnswerFinder {
 public:
  AnswerFinder(const FillContext& context, const Staircase& staircase, int thread)
      : staircase_(staircase),
        layout_(context.join),
        direct_(context.join, context.build.input(), context.build.sets(thread)) {
    BuildState& build = context.build;
    if (!context.join.summary) return;
    summarizer_.emplace(build.shape(), context.join, build.manifest(), build.pages(), build.input(),
                        build.sets(thread));
  }

  // Adds the answer of this cell to `out`, and returns its cost. One that takes too much effort or
  // memory is not added, and costs more than any room.
  Cost find(const Binding& ranks, double most_effort, EncodedLists& out) {
    Search& search = direct_.search();
    Work& work = search.sets().work;
    check_interrupts();
    staircase_.bind(ranks, search.join().query.access, search.binding);
    clear(answer_);
    work.reset(static_cast<std::uint64_t>(std::clamp(most_effort, 0.0, 1e18)));
    try {
      const Binding request = search.binding;
      direct_.answer({.ordered = !summarizer_ && search.join().listed().size() == 1}, answer_);
      if (summarizer_) summarizer_->summarize(request, answer_);
      if (answer_.rows > kMaxIds) return kTooMuch;
      layout_.write(answer_, out);
    } catch (const Abandoned&) {
      return kTooMuch;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kOutOfMemory) throw;
      answer_ = {};
      return kTooMuch;
    }
    const EncodedLists::List list = out[out.size() - 1];
    return {static_cast<double>(list.words.size()), static_cast<double>(list.count),
            static_cast<double>(work.spent() + answer_.ids.size()) + kEffortPerSearch};
  }

 private:
  const Staircase& staircase_;
  AnswerLayout layout_;
  Direct direct_;
  std::optional<Summarizer> summarizer_;
  Answer answer_;
};

struct Cell {
  Binding ranks;
  std::size_t box;
};

// The answers of one task, up to the first that cannot fit.
struct FoundAnswers {
  EncodedLists lists;
  std::vector<Cost> costs;
};

class AnswersView final : public StaircaseView {
 public:
  AnswersView(const FillContext& context, const StaircaseDemand& demand)
      : StaircaseView(context, demand),
        sample_(kSamples, [this](double position) { return sample(position); }) {
    finders_.emplace_back(context, staircase(), 0);
  }

  Cost cost(std::size_t boxes, const Cost& room) override {
    if (boxes == 0) return {};
    const double cells = staircase()[boxes - 1].cells;
    const Cost directory{directory_words(cells), 0, 0};
    if (!directory.within(room)) return directory;
    sample_limit_ = room.effort;
    return directory + sample_.total(cells, room);
  }

  Filled guess(std::size_t boxes, const Cost& room) override {
    const std::size_t fits = boxes_within(boxes, room);
    return {fits, cost(fits, room)};
  }

  Filled fill(std::size_t boxes, const Cost& room, const ViewOutput& output) override {
    const Resources& resources = context().build.resources();
    while (std::ssize(finders_) < resources.threads) {
      finders_.emplace_back(context(), staircase(), static_cast<int>(finders_.size()));
    }
    const std::uint64_t words_before = output.writer.words();
    Filling filling{{output.writer, static_cast<Word>(axes().size()), true}, room};
    if (resources.files == nullptr) {
      filling.most_directory = MemoryLimit::headroom() / (kDirectoryCopies * sizeof(Word));
    }
    const std::size_t whole = write_boxes(boxes, filling);
    if (filling.map.keys() == 0) return {whole, filling.spent};
    output.branch.answers.push_back(
        {keep_axes(std::min(whole + 1, boxes)), filling.map.finish(), staircase().symmetric()});
    filling.spent.words = static_cast<double>(output.writer.words() - words_before);
    output.note(view(), filling.rows, output.writer.words() - words_before);
    return {whole, filling.spent};
  }

 private:
  struct Filling {
    ListMapWriter map;
    Cost room;
    double most_directory = room.words;
    Cost spent{};  // apart from the directory
    std::uint64_t rows = 0;
  };

  double directory_words(double keys) const {
    return ListMapWriter::directory_words(keys, axes().size());
  }

  Cost sample(double position) {
    const MemoryLimit limit(MemoryLimit::ceiling(2));
    EncodedLists found;
    return finders_.front().find(staircase().cell_near(position, &Staircase::Box::cells),
                                 sample_limit_ / 16, found);
  }

  // Returns how many boxes were stored whole.
  std::size_t write_boxes(std::size_t boxes, Filling& filling) {
    std::vector<Cell> round;
    std::size_t per_task = 1;
    std::size_t whole = boxes;
    const auto end_round = [&] {
      const std::size_t written = write_round(round, per_task, filling);
      if (written < round.size()) whole = round[written].box;
      round.clear();
      per_task = std::min(2 * per_task, kMostRequestsPerTask);
      return whole == boxes;
    };
    for (std::size_t box = 0; box < boxes && whole == boxes; ++box) {
      staircase().for_cells(staircase()[box], staircase().axes(), [&](const Binding& ranks) {
        round.push_back({ranks, box});
        return round.size() < per_task * kTasksPerRound || end_round();
      });
    }
    end_round();
    return whole;
  }

  // Stores the cells' answers up to the first that does not fit, and returns how many that was.
  std::size_t write_round(const std::vector<Cell>& cells, std::size_t per_task, Filling& filling) {
    const int threads = context().build.resources().threads;
    std::vector<FoundAnswers> slots(tasks_in_flight(threads));
    const MemoryCeiling ceiling = MemoryLimit::ceiling(2);
    const Cost left = filling.room - filling.spent;
    const auto produce = [&](int thread, std::size_t task) {
      const MemoryLimit limit(ceiling);
      FoundAnswers& found = slots[task % slots.size()];
      found.lists.clear();
      found.costs.clear();
      const std::size_t end = std::min((task + 1) * per_task, cells.size());
      Cost total;
      for (std::size_t i = task * per_task; i < end && total.within(left); ++i) {
        total += found.costs.emplace_back(
            finders_[thread].find(cells[i].ranks, left.effort - total.effort, found.lists));
      }
    };
    std::size_t written = 0;
    const auto consume = [&](std::size_t task) {
      const FoundAnswers& found = slots[task % slots.size()];
      for (std::size_t i = 0; i < found.costs.size(); ++i, ++written) {
        if (!fits(found.costs[i], filling)) return false;
        filling.spent += found.costs[i];
        filling.rows += found.lists[i].is_empty_mark() ? 0 : found.lists[i].count;
        filling.map.add(cells[written].ranks.data(), found.lists[i]);
      }
      report(filling);
      return written == std::min((task + 1) * per_task, cells.size());
    };
    run_in_order(threads, (cells.size() + per_task - 1) / per_task, produce, consume);
    return written;
  }

  bool fits(const Cost& next, const Filling& filling) const {
    const double directory = directory_words(static_cast<double>(filling.map.keys() + 1));
    return directory <= filling.most_directory &&
           (filling.spent + next + Cost{directory}).within(filling.room);
  }

  void report(const Filling& filling) const {
    const Cost& room = filling.room;
    const Cost spent =
        filling.spent + Cost{directory_words(static_cast<double>(filling.map.keys()))};
    context().build.report(
        "filling stored views",
        std::max({spent.words / room.words, spent.rows / room.rows, spent.effort / room.effort}));
  }

  std::deque<AnswerFinder> finders_;  // by thread
  StratifiedSample sample_;
  double sample_limit_ = 0;
};

}  // namespace

std::unique_ptr<StaircaseView> make_answers(const FillContext& context,
                                            const StaircaseDemand& demand) {
  return std::make_unique<AnswersView>(context, demand);
}

}  // namespace cqap
