#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "answer/index.h"
#include "examples/example.h"
#include "examples/speller.h"
#include "preprocess/builder.h"
#include "store/manifest.h"
#include "store/memory_blocks.h"

namespace cqap {

// An Answer, in codes.
struct Reply {
  std::vector<std::pair<Tuple, std::int64_t>> rows;  // as in Result, but in the order given
  Path path = Path::kDirect;
  std::uint64_t work = 0;
  std::optional<std::uint64_t> work_bound;

  Result result() const { return {rows.begin(), rows.end()}; }
};

// Gives the example's rows to a Builder or a Loader.
template <typename Taker>
void add_rows(const Example& example, Speller& speller, Taker& taker) {
  std::vector<Value> values;
  for (int r = 0; std::cmp_less(r, example.relations.size()); ++r) {
    for (const Tuple& row : example.relations[r]) {
      values.clear();
      speller.spell(row, example.definition.relations[r].column_domains, values);
      taker.add_row(r, values);
      speller.forget();
    }
  }
}

// Makes each value the only one of its argument.
std::vector<ArgumentValues> one_each(std::span<const Value> values);

// A builder that has been given the example's rows. Both arguments must outlive it.
std::unique_ptr<Builder> load(const Example& example, Speller& speller);

// An example, built in memory and opened, as the host would do it.
class BuiltIndex {
 public:
  // The example must outlive it.
  BuiltIndex(const Example& example, const BuildOptions& options);
  // Lets the test take the place of Builder.
  BuiltIndex(const Example& example, const std::function<BuildResult(Speller&, BlockSink&)>& build);

  // These ask the last core.
  Reply answer(const Tuple& request, const AnswerOptions& options = {});
  std::vector<Reply> answer_batch(const Bag& requests, Strategy strategy);
  void apply(int relation, const Tuple& row, int copies);
  // What Index::sample_request draws, for the seeds below `count`.
  Bag sample_requests(int count);

  Manifest manifest();
  // Opens the index again, with an altered manifest that is still well formed.
  void alter_manifest(const std::function<void(Manifest&)>& alter);
  void reopen();

  const BuildResult& built() const { return built_; }
  Speller& speller() { return speller_; }
  MemoryBlocks& blocks() { return blocks_; }
  Index& index() { return *index_; }

 private:
  int last_core() const { return static_cast<int>(definition_.cores.size()) - 1; }
  Reply read(const Answer& answer);

  const Definition& definition_;
  Speller speller_;
  MemoryBlocks blocks_;
  BuildResult built_;
  std::unique_ptr<Index> index_;
  Answer answer_;  // used again, as the host does
};

inline BuildOptions in_blocks(std::uint64_t blocks) {
  BuildOptions options;
  options.budget.blocks = blocks;
  return options;
}

inline BuildOptions in_rows(std::uint64_t rows) {
  BuildOptions options;
  options.budget.rows = rows;
  return options;
}

}  // namespace cqap
