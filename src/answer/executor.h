#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "answer/generation.h"
#include "join/direct.h"
#include "panda/panda.h"
#include "panda/stored_views.h"

namespace cqap {

// Answers requests to one branch, by the cheapest path that is sure to be right.
class Executor {
 public:
  Executor(Generation& generation, int branch);

  // The ids of the current request, at its access variables.
  Binding& request() { return direct_.search().binding; }
  // Sets those ids. False if an argument is NULL or unknown, which empties the join.
  bool bind(std::span<const Value> arguments);

  // Into an empty answer, as Direct describes it. Adds to its work and raises its path.
  void answer(Strategy strategy, Wish wish, Answer& out);

  // The steps of `answer`, for batches. `probe` returns false, and leaves the answer empty, unless
  // the head view settles the request.
  bool probe(Wish wish, Answer& out);
  HeadRows run_panda(const Rows& requests);
  // Takes the given rows of PANDA's result, which belong to one request.
  void take(const HeadRows& found, std::span<const Word> rows, Answer& out) const;

  const Join& join() const { return join_; }
  const BranchManifest& manifest() const { return manifest_; }
  Search& search() { return direct_.search(); }

 private:
  Id part_id(int domain, const std::vector<int>& positions, std::span<const Value> arguments) const;
  Path settle(Strategy strategy, Wish wish, Answer& out);
  void answer_by_panda(Answer& out);

  Generation& generation_;
  const Join& join_;
  const BranchManifest& manifest_;
  StoredViews stored_;
  Direct direct_;
  std::unique_ptr<Panda> panda_;  // most connections never need it
};

}  // namespace cqap
