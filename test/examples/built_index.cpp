#include "examples/built_index.h"

#include <stdexcept>

namespace cqap {

std::vector<ArgumentValues> one_each(std::span<const Value> values) {
  std::vector<ArgumentValues> arguments;
  for (const Value& value : values) arguments.emplace_back(&value, 1);
  return arguments;
}

std::unique_ptr<Builder> load(const Example& example, Speller& speller) {
  auto builder = std::make_unique<Builder>(example.definition, speller.key_types());
  add_rows(example, speller, *builder);
  return builder;
}

BuiltIndex::BuiltIndex(const Example& example, const BuildOptions& options)
    : BuiltIndex(example, [&](Speller& speller, BlockSink& sink) {
        return load(example, speller)->build(options, *cqap_linear_solver(), sink);
      }) {}

BuiltIndex::BuiltIndex(const Example& example,
                       const std::function<BuildResult(Speller&, BlockSink&)>& build)
    : definition_(example.definition), speller_(example), built_(build(speller_, blocks_)) {
  reopen();
}

void BuiltIndex::reopen() {
  index_ = std::make_unique<Index>(definition_, speller_.key_types(), blocks_, built_.root);
}

Reply BuiltIndex::read(const Answer& answer) {
  const Core& core = definition_.cores.back();
  const std::size_t width = core.output_domains.size();
  const bool counts = core.kind == AnswerKind::kCounts;
  if (answer.ids.size() != answer.rows * width ||
      answer.counts.size() != (counts ? answer.rows : 0)) {
    throw std::logic_error("the parts of an answer differ in length");
  }
  Reply reply{{}, answer.path, answer.work, answer.work_bound};
  for (std::size_t r = 0; r < answer.rows; ++r) {
    Tuple row(width);
    for (std::size_t c = 0; c < width; ++c) {
      row[c] = speller_.read(core.output_domains[c],
                             index_->value(core.output_domains[c], answer.ids[r * width + c]));
    }
    reply.rows.emplace_back(std::move(row), counts ? answer.counts[r] : 1);
  }
  return reply;
}

Reply BuiltIndex::answer(const Tuple& request, const AnswerOptions& options) {
  std::vector<Value> arguments;
  speller_.forget();
  speller_.spell(request, argument_domains(definition_), arguments);
  index_->answer(last_core(), one_each(arguments), options, answer_);
  return read(answer_);
}

std::vector<Reply> BuiltIndex::answer_batch(const Bag& requests, Strategy strategy) {
  std::vector<Value> arguments;
  speller_.forget();
  for (const Tuple& request : requests) {
    speller_.spell(request, argument_domains(definition_), arguments);
  }
  std::vector<Reply> replies;
  index_->answer_batch(last_core(), arguments, requests.size(), {strategy},
                       [&](std::size_t request, const Answer& answer) {
                         if (request != replies.size()) throw std::logic_error("out of order");
                         replies.push_back(read(answer));
                       });
  if (replies.size() != requests.size()) throw std::logic_error("a batch ended early");
  return replies;
}

void BuiltIndex::apply(int relation, const Tuple& row, int copies) {
  std::vector<Value> values;
  speller_.forget();
  speller_.spell(row, definition_.relations[relation].column_domains, values);
  index_->apply(relation, values, copies);
}

Bag BuiltIndex::sample_requests(int count) {
  Bag requests;
  for (int seed = 0; seed < count; ++seed) {
    index_->sample_request(seed, [&](std::span<const Value> arguments) {
      Tuple& request = requests.emplace_back();
      for (std::size_t i = 0; i < arguments.size(); ++i) {
        request.push_back(speller_.read(definition_.arguments[i].domain, arguments[i]));
      }
    });
  }
  return requests;
}

Manifest BuiltIndex::manifest() {
  Pages input(blocks_, Area::kInput, built_.root.input_blocks);
  return read_manifest(input, built_.root.manifest, simplify(definition_));
}

void BuiltIndex::alter_manifest(const std::function<void(Manifest&)>& alter) {
  Manifest altered = manifest();
  alter(altered);
  MemoryBlocks apart;
  AreaWriter writer(Area::kInput, &apart, nullptr);
  write_manifest(altered, writer);
  built_.root.manifest = built_.root.input_blocks;
  for (Block& block : apart.of(Area::kInput)) {
    block.key = built_.root.input_blocks++;
    repair_checksum(block);
    blocks_.write(Area::kInput, block);
  }
  reopen();
}

}  // namespace cqap
