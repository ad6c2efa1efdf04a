#pragma once

#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "examples/built_index.h"
#include "examples/example.h"
#include "index/memory_layers.h"

namespace cqap {

// How often each thing worth testing was seen to happen.
using Sightings = std::map<std::string, int>;

// Holds an index to its promises, with PlainJoin as the oracle. It collects faults and does not
// assert, so that a test can also demand that it finds some.
class Examination {
 public:
  // All must outlive it. It draws `requests` requests of its own.
  Examination(const Example& example, BuiltIndex& index, int requests, Dice& dice, Sightings& seen);

  void check_budget(const BuildOptions& options);
  // Under each strategy: the rows, their order, the path and the work.
  void check_requests();
  void check_batches();
  // Applies random changes, and checks requests and batches. Checks again with the changes folded,
  // and with them undone.
  void check_changes();

  const std::vector<std::string>& faults() const { return faults_; }

 private:
  struct Change {
    int relation = 0;
    Tuple row;
    int copies = 0;
  };

  void foresee(const Example& example, const Bag& requests);
  void check_request(const Tuple& request, const Result& expected, const AnswerOptions& options);
  void check_path(const Reply& reply, Strategy strategy, const std::string& what);
  void check_wide_batch();
  std::vector<Change> draw_changes(Example& changed);
  void check_folds(std::span<const Change> changes);
  void expect(bool holds, const std::string& what, const std::string& fault);
  void note(bool happened, const char* sighting) { seen_[sighting] += happened ? 1 : 0; }

  const Example& example_;
  BuiltIndex& index_;
  MemoryLayers layers_;
  Dice& dice_;
  Sightings& seen_;
  Bag requests_;
  std::vector<std::pair<Tuple, Result>> expected_;
  std::map<Tuple, Result> unchanged_;  // what was expected before the changes
  bool pending_ = false;
  std::vector<std::string> faults_;
};

}  // namespace cqap
