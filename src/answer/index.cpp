#include "answer/index.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "answer/batch.h"
#include "answer/executor.h"
#include "answer/generation.h"
#include "answer/outputs.h"
#include "answer/sampling.h"
#include "panda/stored_plan.h"

namespace cqap {
namespace {

// Scratch memory is kept for the next request, unless this one made it grow by more than this.
constexpr std::size_t kKeptScratch = std::size_t{16} << 20;

}  // namespace

class Index::State {
 public:
  State(const Definition& definition, KeyTypes key_types, BlockSource& source, GenerationRoot root)
      : generation(definition, key_types, source, root) {
    const Shape& shape = generation.shape;
    for (int b = 0; std::cmp_less(b, shape.joins.size()); ++b) {
      executors.push_back(std::make_unique<Executor>(generation, b));
      work_bound_ =
          sum_of_work(work_bound_, work_bound(shape.joins[b], generation.manifest.branches[b]));
      plain_.push_back(lists_outputs(shape, shape.joins[b]) ? 1 : 0);
    }
    if (definition.output_domains.size() == 1 &&
        definition.domains[definition.output_domains.front()].ordered) {
      ordered_domain_ = definition.output_domains.front();
    }
  }

  // `answer_branch(b, wish, answer)` fills an empty answer, and says whether it bound the request.
  template <typename AnswerBranch>
  void answer(std::size_t first_rows, Answer& out, AnswerBranch&& answer_branch) {
    // A lone branch decides for each request whether values that changes have added spoil the
    // order.
    const bool ordered = ordered_domain_ >= 0 &&
                         (executors.size() == 1 || generation.values.keeps_order(ordered_domain_));
    const auto run = [&](std::size_t b) {
      clear(out);
      const Wish wish = ordered && plain_[b] != 0 ? Wish{true, first_rows} : Wish{};
      if (!answer_branch(b, wish, out)) {
        out.path = std::max(out.path, Path::kDirect);
      } else if (plain_[b] == 0) {
        to_outputs(generation, executors[b]->join(), executors[b]->request(), out);
      }
    };
    clear(out);
    out.work = 0;
    out.work_bound = work_bound_;
    out.path = executors.empty() ? Path::kDirect : Path::kStored;
    if (executors.size() == 1 || generation.shape.kind == AnswerKind::kExists) {
      for (std::size_t b = 0; b < executors.size() && out.rows == 0; ++b) run(b);
    } else {
      Merger merger(generation.definition.output_domains.size());
      for (std::size_t b = 0; b < executors.size(); ++b) {
        run(b);
        merger.add(out);
      }
      clear(out);
      merger.finish(ordered, first_rows, out);
    }
    if (!out.counts.empty()) check_counts(out);
  }

  // Whatever reads more than a few words goes through this, so that it can keep blocks pinned.
  template <typename Body>
  void read_in_place(Body&& body) const {
    generation.input_pages.read_in_place(body);
  }

  Generation generation;
  std::vector<std::unique_ptr<Executor>> executors;

 private:
  std::vector<std::uint8_t> plain_;  // by branch: whether it lists the outputs as they are
  int ordered_domain_ = -1;
  std::uint64_t work_bound_ = 0;  // of all branches, with no changes pending
};

Index::Index(const Definition& definition, KeyTypes key_types, BlockSource& source,
             GenerationRoot root)
    : state_(std::make_unique<State>(definition, key_types, source, root)) {}

Index::~Index() = default;

void Index::answer(std::span<const Value> arguments, const AnswerOptions& options, Answer& out) {
  const std::size_t memory = memory_in_use();
  const MemoryLimit limit(kRequestMemory);
  state_->read_in_place([&] {
    state_->answer(options.first_rows, out, [&](std::size_t branch, Wish wish, Answer& answer) {
      Executor& executor = *state_->executors[branch];
      if (!executor.bind(arguments)) return false;
      executor.answer(options.strategy, wish, answer);
      return true;
    });
  });
  if (memory_in_use() > memory + kKeptScratch) state_->generation.sets.scratch.release();
}

void Index::answer_batch(std::span<const Value> arguments, std::size_t requests, Strategy strategy,
                         const std::function<void(std::size_t request, const Answer&)>& emit) {
  std::deque<Batch> batches;
  for (const std::unique_ptr<Executor>& executor : state_->executors) {
    const MemoryLimit limit(kRequestMemory);
    state_->read_in_place([&] {
      batches.emplace_back(state_->generation, *executor, arguments, requests, strategy);
    });
  }
  Answer answer;
  for (std::size_t request = 0; request < requests; ++request) {
    check_interrupts();
    state_->read_in_place([&] {
      const MemoryLimit limit(kRequestMemory);
      state_->answer(kAll, answer, [&](std::size_t branch, Wish /*wish*/, Answer& out) {
        return batches[branch].answer(request, out);
      });
    });
    emit(request, answer);
  }
  state_->generation.sets.scratch.release();
}

Value Index::output(std::size_t column, std::uint32_t id) {
  trim_cache();
  const Generation& generation = state_->generation;
  return generation.values.value(generation.definition.output_domains[column], id);
}

bool Index::output_integers(std::size_t column, std::span<const std::uint32_t> ids,
                            std::int64_t* out) {
  const Generation& generation = state_->generation;
  bool no_nulls = false;
  state_->read_in_place([&] {
    no_nulls = generation.values.integers(generation.definition.output_domains[column], ids, out);
  });
  return no_nulls;
}

void Index::apply(int relation, std::span<const Value> row, int copies) {
  state_->read_in_place([&] { state_->generation.apply(relation, row, copies); });
}

void Index::forget_changes() { state_->generation.delta.forget(); }

void Index::set_layers(std::span<const LayerName> names, LayerSource& source,
                       const Paging& paging) {
  state_->generation.set_layers(names, source, paging);
}

NewLayer Index::fold() { return state_->generation.delta.fold(); }

NewLayer Index::merge(std::span<const LayerName> names, LayerSource& source) {
  Generation& generation = state_->generation;
  NewLayer merged = merge_layers(generation.shape, generation.values, names, source);
  generation.sets.scratch.set_universe(generation.values.universe());
  return merged;
}

std::vector<std::string> Index::describe() {
  Generation& generation = state_->generation;
  const std::vector<Join>& joins = generation.shape.joins;
  if (joins.empty()) return {"Query: always empty"};
  std::vector<std::string> lines;
  for (std::size_t b = 0; b < joins.size(); ++b) {
    if (joins.size() > 1) lines.push_back("Branch " + std::to_string(b + 1) + ":");
    for (const std::string& line :
         describe_branch(joins[b], generation.manifest.branches[b], generation.input_pages)) {
      lines.push_back((joins.size() > 1 ? "  " : "") + line);
    }
  }
  return lines;
}

std::vector<std::string> Index::verify() { return state_->generation.verify(); }

bool Index::sample_request(std::uint64_t seed,
                           const std::function<void(std::span<const Value>)>& use) {
  Generation& generation = state_->generation;
  std::vector<Value> arguments;
  std::vector<std::vector<Word>> copies;  // the values have to outlive the pins
  std::optional<std::vector<Id>> ids;
  state_->read_in_place([&] {
    ids = sample_arguments(generation, seed);
    for (std::size_t i = 0; ids && i < ids->size(); ++i) {
      Value value = generation.values.value(generation.definition.argument_domains[i], (*ids)[i]);
      auto* const bytes = reinterpret_cast<char*>(
          copies.emplace_back(value.bytes.size() / sizeof(Word) + 1).data());
      std::ranges::copy(value.bytes, bytes);
      value.bytes = {bytes, value.bytes.size()};
      arguments.push_back(value);
    }
  });
  if (ids) use(arguments);
  return ids.has_value();
}

}  // namespace cqap
