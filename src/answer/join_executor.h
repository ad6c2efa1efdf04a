#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "answer/generation.h"
#include "delta/correction.h"
#include "delta/join_changes.h"
#include "join/direct.h"
#include "panda/panda.h"
#include "panda/stored_views.h"

namespace cqap {

// Answers single requests to one planned join, by the cheapest path that is sure to be right.
class JoinExecutor {
 public:
  JoinExecutor(Generation& generation, int join);

  // The ids of the current request, at its access variables.
  Binding& request() { return direct_.search().binding; }

  // Into an empty answer, as Direct describes it. It adds to the answer's work, adds
  // to its bound what pending changes may cost, and raises its path.
  void answer(Strategy strategy, Listing listing, Answer& out);
  // The same, for a request that is not stored, and whose search has been abandoned.
  void answer_by_fallback(Answer& out);

  // The size of the request's stored answer, as of the build, if it has one.
  std::optional<std::size_t> stored_rows(Work& work);
  // Returns false unless the request has a Summary stored, which is as of the build.
  bool probe_summary(Answer& out);
  // False if no pending change alters the join's answer to the request.
  bool is_touched(Answer& out);

  // The steps of `answer`, for batches.
  // A probe, and then a direct search. Returns false, with no rows, if that needs more work.
  bool answer_within(std::uint64_t most_work, Answer& out);
  // Returns false, and leaves the answer empty, unless a stored answer settles the request.
  bool probe(Answer& out) { return probe_built({}, out) && correct(touching(out), {}, out); }
  // The same, but the answer is that of the tables as they were built. So are PANDA's.
  bool probe_built(Listing listing, Answer& out);
  // Makes such an answer current. Returns false if that took a search for the whole of it.
  bool bring_up_to_date(Listing listing, Answer& out) {
    return bring_up_to_date(touching(out), listing, out);
  }
  HeadRows run_panda(const Rows& requests);
  // Takes the given rows of PANDA's result, which belong to one request.
  void take(const HeadRows& found, std::span<const Word> rows, Answer& out) const;

  const Join& join() const { return join_; }
  const BranchManifest& manifest() const { return manifest_; }
  Search& search() { return direct_.search(); }

 private:
  Path settle(Strategy strategy, Listing listing, Answer& out);
  std::optional<Path> probe_or_search(std::uint64_t most_work, Listing listing, Answer& out);
  Path fall_back(Listing listing, Answer& out);
  const Input& built_input();
  bool answer_by_sweep(Answer& out);
  bool search_within(std::uint64_t most_work, Listing listing, Answer& out);
  DeltaJoinSet touching(Answer& built);
  bool search_briefly(Listing listing, Answer& built);
  bool correct(DeltaJoinSet joins, Listing listing, Answer& out);
  bool bring_up_to_date(DeltaJoinSet joins, Listing listing, Answer& out);
  void answer_by_panda(Answer& out);

  Generation& generation_;
  const Join& join_;
  const BranchManifest& manifest_;
  StoredViews stored_;
  Direct direct_;
  JoinChanges changes_;
  Correction correction_;
  Answer brief_;  // what `search_briefly` has found
  // Most connections never need these two.
  std::unique_ptr<Input> built_input_;
  std::unique_ptr<Panda> panda_;
};

}  // namespace cqap
