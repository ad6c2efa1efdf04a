#pragma once

#include <vector>

#include "delta/join_changes.h"
#include "join/aggregate.h"

namespace cqap {

// Turns the Summary that a request had at the build into its summary now.
//
// The delta joins list the solutions that have come and gone. Counts and sums take them with a
// sign. A least or greatest value takes those that came, and stands unless it is among those that
// went. A ranking that was cut is cut again, above any count that a group which it left out can
// have reached.
class SummaryCorrection {
 public:
  // All must outlive it. The branch's join has a summary.
  SummaryCorrection(const OperatorContext& context, const IdBranch& branch,
                    const Manifest& manifest, Delta& delta);

  // `summary` has no mark of a cut. Returns false, and leaves its rows in any state, if they have
  // to be searched for anew. It adds to the answer's work and bound.
  bool apply(const Binding& request, bool is_cut, Answer& summary);
  // Notes the work of that search.
  void charge(std::uint64_t work) { changes_.charge(work, 1); }

 private:
  // An update to a late column changes no atom of the branch's join. So this join has a further
  // atom for each late column that is aggregated, and lists its value.
  struct WiderJoin {
    explicit WiderJoin(const IdBranch& branch);

    Join join;
    std::vector<Location> aggregated;  // in that join
    bool is_whole = true;              // false if the join had no room for some atom
  };

  bool correct(const Binding& request, DeltaJoinSet touching, bool is_cut, Answer& summary);
  bool take(int number, Binding binding, RowSet& groups, Answer& summary);
  bool settle(bool is_cut, Answer& summary) const;

  const OperatorContext& context_;
  const IdBranch& branch_;
  WiderJoin wider_;
  JoinChanges changes_;
  bool is_additive_;                   // a solution adds to its group whatever the others are
  std::vector<ColumnReader> values_;   // of the aggregates, in a solution of the wider join
  std::vector<ColumnReader> current_;  // the late ones among them, as the tables are now

  // Of one correction.
  std::vector<Accumulator> accumulators_;
  std::size_t stored_groups_ = 0;
  Count least_stored_ = 0;
  Buffer<Count> lost_;     // by group; the summary's counts have only the gains until the end
  Buffer<Word> in_doubt_;  // groups with an aggregate that the losses have left unknown
  Answer found_;
};

}  // namespace cqap
