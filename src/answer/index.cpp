#include "answer/index.h"

#include <algorithm>
#include <utility>

#include "answer/arguments.h"
#include "answer/core_executor.h"
#include "answer/description.h"
#include "answer/generation.h"
#include "answer/sampling.h"

namespace cqap {
namespace {

// Scratch memory is kept for the next request, unless this one made it grow by more than this.
constexpr std::size_t kKeptScratch = std::size_t{16} << 20;

}  // namespace

class Index::State {
 public:
  State(const Definition& definition, KeyTypes key_types, BlockSource& source, GenerationRoot root)
      : generation(definition, key_types, source, root),
        arguments_(generation),
        executors_(definition.cores.size()) {}

  [[gnu::always_inline]] void answer(int core, std::span<const ArgumentValues> given,
                                     const AnswerOptions& options, Answer& out) {
    const Scratch::Frame frame(generation.sets.scratch);
    open_account(out);
    CoreExecutor& wanted = executor(core, options.counted_atoms);
    if (wanted.takes_values(options)) {
      wanted.answer_values(given, options, out);
      return;
    }
    for (const int argument : arguments_.read_by(core)) {
      if (const std::optional<int> source = generation.definition.arguments[argument].core) {
        arguments_.set(argument,
                       executor(*source, {}).values(arguments_.all(), options.strategy, out));
      } else {
        arguments_.set(argument, given[argument]);
      }
    }
    wanted.answer(arguments_.all(), options, out);
  }

  // Nothing if the requests have to be answered one by one.
  std::optional<CoreExecutor::Batches> begin_batch(int core, std::span<const Value> values,
                                                   std::size_t requests,
                                                   const AnswerOptions& options) {
    const std::vector<Argument>& declared = generation.definition.arguments;
    const std::span<const int> read = arguments_.read_by(core);
    const auto is_from_core = [&](int argument) { return declared[argument].core.has_value(); };
    // A shared answer is a whole one, so pages are quicker apart.
    const bool pages =
        options.first_rows != kAll && !generation.definition.cores[core].output_domains.empty();
    if (pages || std::ranges::any_of(read, is_from_core)) return {};
    const auto resolve = [&](std::size_t request) -> ArgumentSets {
      for (const int argument : read) {
        arguments_.set(argument, values.subspan(request * declared.size() + argument, 1));
      }
      return arguments_.all();
    };
    return executor(core, options.counted_atoms).begin_batch(resolve, requests, options.strategy);
  }

  void answer(int core, CoreExecutor::Batches& batches, std::size_t request,
              const AnswerOptions& options, Answer& out) {
    open_account(out);
    executor(core, options.counted_atoms).answer(batches, request, options, out);
  }

  // Between requests: frees the buffers that they use again.
  void release_memory() {
    generation.sets.scratch.release();
    for (const auto& of_core : executors_) {
      for (const std::unique_ptr<CoreExecutor>& each : of_core) each->release_memory();
    }
  }

  // Whatever reads more than a few words goes through this, so that it can keep blocks pinned.
  template <typename Body>
  void read_in_place(Body&& body) const {
    generation.input_pages.read_in_place(body);
  }

  Generation generation;

 private:
  static void open_account(Answer& out) {
    out.path = Path::kStored;
    out.work = 0;
    out.work_bound = 0;
  }

  // Each is made when it is first needed.
  CoreExecutor& executor(int core, std::span<const std::uint32_t> counted_atoms) {
    for (const std::unique_ptr<CoreExecutor>& known : executors_[core]) {
      if (known->counts_atoms(counted_atoms)) return *known;
    }
    return add_executor(core, counted_atoms);
  }

  [[gnu::noinline]] CoreExecutor& add_executor(int core,
                                               std::span<const std::uint32_t> counted_atoms) {
    return *executors_[core].emplace_back(
        std::make_unique<CoreExecutor>(generation, core, counted_atoms));
  }

  Arguments arguments_;
  std::vector<std::vector<std::unique_ptr<CoreExecutor>>> executors_;  // by core
};

Index::Index(const Definition& definition, KeyTypes key_types, BlockSource& source,
             GenerationRoot root)
    : state_(std::make_unique<State>(definition, key_types, source, root)) {
  trim_cache();  // a process that only builds and folds has no request to free the passing copies
}

Index::~Index() = default;

void Index::answer(int core, std::span<const ArgumentValues> arguments,
                   const AnswerOptions& options, Answer& out) {
  const std::size_t memory = memory_in_use();
  const MemoryLimit limit(kRequestMemory);
  state_->read_in_place([&] { state_->answer(core, arguments, options, out); });
  if (memory_in_use() > memory + kKeptScratch) state_->release_memory();
}

void Index::answer_batch(int core, std::span<const Value> arguments, std::size_t requests,
                         const AnswerOptions& options,
                         const std::function<void(std::size_t request, const Answer&)>& emit) {
  std::optional<CoreExecutor::Batches> batches;
  state_->read_in_place([&] {
    const MemoryLimit limit(kRequestMemory);
    batches = state_->begin_batch(core, arguments, requests, options);
  });
  const std::size_t width = state_->generation.definition.arguments.size();
  Answer answer;
  std::vector<ArgumentValues> given(width);
  for (std::size_t request = 0; request < requests; ++request) {
    check_interrupts();

    state_->read_in_place([&] {
      const MemoryLimit limit(kRequestMemory);
      if (batches) {
        state_->answer(core, *batches, request, options, answer);
      } else {
        for (std::size_t i = 0; i < width; ++i)
          given[i] = arguments.subspan(request * width + i, 1);
        state_->answer(core, given, options, answer);
      }
    });
    emit(request, answer);
  }
  state_->release_memory();
}

Value Index::value(int domain, std::uint32_t id) {
  trim_cache();
  return state_->generation.values.value(domain, id);
}

bool Index::integers(int domain, std::span<const std::uint32_t> ids, std::int64_t* out) {
  bool no_nulls = false;
  state_->read_in_place([&] { no_nulls = state_->generation.values.integers(domain, ids, out); });
  return no_nulls;
}

void Index::for_each_value(int domain, std::span<const std::uint32_t> ids,
                           const std::function<bool(const Value&)>& visit) {
  state_->read_in_place([&] { state_->generation.values.for_each(domain, ids, visit); });
}

const Definition& Index::definition() const { return state_->generation.definition; }

double Index::expected_rows(int core) const {
  return cqap::expected_rows(state_->generation, core);
}

void Index::apply(int relation, std::span<const Value> row, int copies) {
  state_->read_in_place([&] { state_->generation.apply(relation, row, copies); });
}

void Index::forget_changes() { state_->generation.delta.forget(); }

std::uint64_t Index::correction_work() const { return state_->generation.delta.charged(); }

void Index::set_layers(std::span<const LayerName> names, LayerSource& source,
                       const Paging& paging) {
  state_->generation.set_layers(names, source, paging);
}

NewLayer Index::fold() { return state_->generation.delta.fold(); }

NewLayer Index::merge(std::span<const LayerName> names, LayerSource& source) {
  Generation& generation = state_->generation;
  NewLayer merged = merge_layers(generation.shape, generation.values, names, source);
  trim_cache();
  generation.sets.scratch.set_universe(generation.values.universe());
  return merged;
}

std::vector<std::string> Index::describe() { return cqap::describe(state_->generation); }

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
      Value value = generation.values.value(generation.definition.arguments[i].domain, (*ids)[i]);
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
