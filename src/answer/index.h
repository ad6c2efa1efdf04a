#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "answer/answer_options.h"
#include "delta/layer_source.h"
#include "join/answer.h"
#include "query/definition.h"
#include "query/value.h"
#include "store/block.h"
#include "store/pages.h"

namespace cqap {

// One generation, opened for requests, and the changes made since it was built.
// After an exception from any function but `apply` it is fit for further use; after one from
// `apply`, call `forget_changes`. No function may be entered while another is running on the same
// object, except those that give values, from a batch's callback. The destructor does not use the
// source.
class Index {
 public:
  // Reads only the manifest. The first three arguments must outlive the index, and the definition
  // must be the one that it was built with, names apart.
  Index(const Definition& definition, KeyTypes key_types, BlockSource& source, GenerationRoot root);
  ~Index();

  // A request that needs more memory than this throws kOutOfMemory.
  static constexpr std::size_t kRequestMemory = std::size_t{512} << 20;

  // There is an entry of `arguments` for each of the definition's. Those that a core gives, or that
  // this core does not reach, are ignored. The rows come in order, whatever changes are pending.
  void answer(int core, std::span<const ArgumentValues> arguments, const AnswerOptions& options,
              Answer& out);

  // Answers `requests` requests together. Each has one value for each of the definition's
  // arguments, and they lie one request after another. Calls `emit` once for each, in order. Memory
  // grows with `requests`: pass at most kBatchChunk.
  static constexpr std::size_t kBatchChunk = std::size_t{1} << 17;
  void answer_batch(int core, std::span<const Value> arguments, std::size_t requests,
                    const AnswerOptions& options,
                    const std::function<void(std::size_t request, const Answer&)>& emit);

  // The value that an id in an Answer stands for. Ids stay good for the life of the index. The
  // bytes are aligned to 4, and last until the next call on any index.
  Value value(int domain, std::uint32_t id);
  // The same for many ids of a domain of integers. False if one of them is NULL.
  bool integers(int domain, std::span<const std::uint32_t> ids, std::int64_t* out);

  // The same in any domain: calls `visit` with the value of each id, while it returns true.
  void for_each_value(int domain, std::span<const std::uint32_t> ids,
                      const std::function<bool(const Value&)>& visit);

  const Definition& definition() const;
  // An estimate of a core's rows, with no limit, for a request whose arguments are drawn in
  // proportion to their rows at the build. It reads no block.
  double expected_rows(int core) const;

  // Adds `copies` of a row to a relation, or removes them if negative. Calls commute, so the
  // opposite call undoes one.
  void apply(int relation, std::span<const Value> row, int copies);
  // Makes the pending changes just those of these layers, which undoes all calls of `apply`. The
  // first is after mark 0, and each leads to the next. Requests read from `source`, which must be
  // the same in each call. After an exception, call `forget_changes`.
  void set_layers(std::span<const LayerName> names, LayerSource& source, const Paging& paging = {});
  void forget_changes();
  // All the work that requests have done on stored answers because changes were pending.
  std::uint64_t correction_work() const;

  // The changes that have been applied, as a layer for any Index on this generation. No layers may
  // be set.
  NewLayer fold();
  // One layer that does what these do.
  NewLayer merge(std::span<const LayerName> names, LayerSource& source);

  // The lines of cqap_plan, with this definition's names.
  std::vector<std::string> describe();

  // Reads every block and checks it. One line for each problem.
  std::vector<std::string> verify();

  // Draws one value for each argument from the input, and passes them to `use`, whose values last
  // until it returns. Equal seeds give equal draws. Returns false if the input is too empty.
  bool sample_request(std::uint64_t seed, const std::function<void(std::span<const Value>)>& use);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cqap
