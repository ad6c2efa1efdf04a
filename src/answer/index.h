#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "delta/layer_source.h"
#include "join/answer.h"
#include "query/definition.h"
#include "query/value.h"
#include "store/block.h"
#include "store/pages.h"

namespace cqap {

struct AnswerOptions {
  Strategy strategy = Strategy::kAuto;
  // The caller needs only this many rows, if they come ordered. It must check Answer::ordered.
  std::size_t first_rows = std::numeric_limits<std::size_t>::max();
};

// One generation, opened for requests, and the changes made since it was built.
// After an exception from any function but `apply` it is fit for further use; after one from
// `apply`, call `forget_changes`. No function may be entered while another is running on the same
// object, except `output` from a batch's callback. The destructor does not use the source.
class Index {
 public:
  // Reads only the manifest. The first three arguments must outlive the index, and the definition
  // must be the one that it was built with, names apart.
  Index(const Definition& definition, KeyTypes key_types, BlockSource& source, GenerationRoot root);
  ~Index();

  // A request that needs more memory than this throws kOutOfMemory.
  static constexpr std::size_t kRequestMemory = std::size_t{512} << 20;

  // A NULL or unknown argument empties each branch that uses it.
  void answer(std::span<const Value> arguments, const AnswerOptions& options, Answer& out);

  // Answers `requests` requests together; their arguments lie one request after another. Calls
  // `emit` once for each, in order. Memory grows with `requests`: pass at most kBatchChunk.
  static constexpr std::size_t kBatchChunk = std::size_t{1} << 17;
  void answer_batch(std::span<const Value> arguments, std::size_t requests, Strategy strategy,
                    const std::function<void(std::size_t request, const Answer&)>& emit);

  // The value that `id`, from Answer::ids, stands for in an output column. Ids stay good for the
  // life of the index. The bytes are aligned to 4, and last until the next call on any index.
  Value output(std::size_t column, std::uint32_t id);
  // The same for many ids of a column of integers. False if one of them is NULL.
  bool output_integers(std::size_t column, std::span<const std::uint32_t> ids, std::int64_t* out);

  // Adds `copies` of a row to a relation, or removes them if negative. Calls commute, so the
  // opposite call undoes one.
  void apply(int relation, std::span<const Value> row, int copies);
  // Makes the pending changes just those of these layers, which undoes all calls of `apply`. The
  // first is after mark 0, and each leads to the next. Requests read from `source`, which must be
  // the same in each call. After an exception, call `forget_changes`.
  void set_layers(std::span<const LayerName> names, LayerSource& source, const Paging& paging = {});
  void forget_changes();

  // The changes that have been applied, as a layer for any Index on this generation. No layers may
  // be set.
  NewLayer fold();
  // One layer that does what these do.
  NewLayer merge(std::span<const LayerName> names, LayerSource& source);

  // The lines of cqap_plan, with this definition's names.
  std::vector<std::string> describe();

  // Reads every block and checks it. One line for each problem.
  std::vector<std::string> verify();

  // Draws the arguments of a request from the input, and passes them to `use`, whose values last
  // until it returns. Equal seeds give equal draws. Returns false if the input is too empty.
  bool sample_request(std::uint64_t seed, const std::function<void(std::span<const Value>)>& use);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cqap
