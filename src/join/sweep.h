#pragma once

#include <optional>

#include "join/answer.h"
#include "join/search.h"

namespace cqap {

// Answers a request to a tree by semijoins from the leaves to a fixed root, as in the first pass of
// Yannakakis's algorithm. Unlike direct search it makes no choices, so a build can work out from
// the data the most that it will ever do: see preprocess/sweep_bound.h. Where that is less than
// PANDA's bound, a sweep takes PANDA's place behind direct search.
class Sweep {
 public:
  // The listed variable, or else the middle of the tree. Nothing if the join counts, lists several
  // variables, or is not one tree once the request is given.
  static std::optional<Var> root(Search& search);

  // The search has the request in its binding, and must outlive it.
  explicit Sweep(Search& search);

  // Into an empty answer, in rising order. The join must have a root.
  void answer(Answer& out);

 private:
  std::span<Id> values(Var v, VarSet above);
  std::span<Id> list(const IdSet& set);
  std::span<Id> keep(std::span<Id> ids, const IdSet& allowed);
  Frontier push(Var from, Var to, VarSet above);

  Search& search_;
  SetAlgebra& sets_;
  const Subjoin& subjoin_;
};

}  // namespace cqap
