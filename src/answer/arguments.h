#pragma once

#include <span>
#include <vector>

#include "answer/answer_options.h"
#include "answer/generation.h"
#include "join/argument_set.h"

namespace cqap {

// The arguments of the current request, as ids. Sets live in the scratch stack's current frame.
class Arguments {
 public:
  // The generation must outlive it.
  explicit Arguments(Generation& generation);

  // The arguments that a core reads, itself or through other cores, but for its own answer. Each
  // comes after those that its own core reads.
  std::span<const int> read_by(int core) const { return read_by_[core]; }

  void set(int argument, ArgumentValues values);
  // To the answer of its core.
  void set(int argument, Frontier values);

  std::span<ArgumentSet> all() { return sets_; }

 private:
  void note_read(int argument, int core, std::vector<int>& list) const;

  Generation& generation_;
  std::vector<std::vector<int>> read_by_;
  std::vector<ArgumentSet> sets_;
  std::vector<Id> single_ids_;  // room for a set of one, by argument
};

}  // namespace cqap
