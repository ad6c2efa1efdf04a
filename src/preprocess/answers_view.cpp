// Stores the whole answers of the costliest requests, each found by direct search.
#include <algorithm>

#include "join/summarizer.h"
#include "panda/answer_layout.h"
#include "preprocess/staircase_view.h"

namespace cqap {
namespace {

// Samples for each stratum. It takes many, since answers differ in size by orders of magnitude even
// between requests of equal degrees.
constexpr int kSamples = 128;
// The directory is held twice in memory as it is written, and the first copy grows by doubling.
constexpr double kDirectoryCopies = 4;

class AnswersView final : public StaircaseView {
 public:
  AnswersView(const FillContext& context, const StaircaseDemand& demand)
      : StaircaseView(context, demand),
        layout_(context.join),
        sample_(kSamples, [this](double position) { return sample(position); }) {
    BuildState& build = context.build;
    if (!context.join.summary) return;
    summarizer_.emplace(build.shape(), context.join, build.manifest(), build.pages(), build.input(),
                        build.sets());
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
    ListMapWriter map(output.writer, axes().size(), true);
    const std::uint64_t words_before = output.writer.words();
    const double most_directory = MemoryLimit::headroom() / (kDirectoryCopies * sizeof(Word));
    Filled filled;
    std::uint64_t rows = 0;
    const auto add = [&](const Binding& ranks) {
      const Cost next = search(ranks, room.effort - filled.cost.effort);
      const double directory = directory_words(static_cast<double>(map.keys() + 1));
      if (!(filled.cost + next + Cost{directory}).within(room)) return false;
      if (directory > most_directory) return false;
      filled.cost += next;
      rows += answer_.rows;
      layout_.write(ranks.data(), answer_, map);
      if (map.keys() % 1024 == 0) report(filled.cost + Cost{directory}, room);
      return true;
    };
    while (filled.boxes < boxes &&
           staircase().for_cells(staircase()[filled.boxes], staircase().axes(), add)) {
      ++filled.boxes;
    }
    if (map.keys() == 0) return filled;
    output.branch.answers.push_back({keep_axes(std::min(filled.boxes + 1, boxes)), map.finish()});
    filled.cost.words = static_cast<double>(output.writer.words() - words_before);
    output.note(view(), rows, output.writer.words() - words_before);
    return filled;
  }

 private:
  double directory_words(double keys) const {
    return ListMapWriter::directory_words(keys, axes().size());
  }

  void report(const Cost& spent, const Cost& room) const {
    context().build.report(
        "filling stored views",
        std::max({spent.words / room.words, spent.rows / room.rows, spent.effort / room.effort}));
  }

  // An answer that takes too much effort or memory costs more than any room.
  Cost search(const Binding& ranks, double most_effort) {
    Work& work = context().build.sets().work;
    check_interrupts();
    bind(ranks, staircase().axes());
    clear(answer_);
    work.reset(static_cast<std::uint64_t>(std::clamp(most_effort, 0.0, 1e18)));
    try {
      const MemoryLimit half(MemoryLimit::headroom() / 2);
      const Binding request = context().direct.search().binding;
      context().direct.answer({!summarizer_ && context().join.listed().size() == 1}, answer_);
      if (summarizer_) summarizer_->summarize(request, answer_);
    } catch (const Abandoned&) {
      return kTooMuch;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kOutOfMemory) throw;
      answer_ = {};
      return kTooMuch;
    }
    if (answer_.rows > kMaxIds) return kTooMuch;
    return {static_cast<double>(layout_.words(answer_)), std::max<double>(answer_.rows, 1),
            static_cast<double>(work.spent() + answer_.ids.size()) + kEffortPerSearch};
  }

  Cost sample(double position) {
    return search(staircase().cell_near(position, &Staircase::Box::cells), sample_limit_ / 16);
  }

  AnswerLayout layout_;
  std::optional<Summarizer> summarizer_;
  StratifiedSample sample_;
  double sample_limit_ = 0;
  Answer answer_;
};

}  // namespace

std::unique_ptr<StaircaseView> make_answers(const FillContext& context,
                                            const StaircaseDemand& demand) {
  return std::make_unique<AnswersView>(context, demand);
}

}  // namespace cqap
