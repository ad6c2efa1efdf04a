#pragma once

#include <span>
#include <vector>

#include "join/aggregate.h"
#include "join/selection.h"
#include "store/rows.h"

namespace cqap {

// Hash aggregation: equal rows of ids become one, and their counts and aggregates combine.
class Groups {
 public:
  // It lasts for one request. If `distinct`, the caller will add no row twice.
  Groups(const OperatorContext& context, AnswerKind kind, std::span<const Aggregate> aggregates,
         std::size_t width, bool distinct = false);

  // Adds to the row's count, and returns its position.
  std::size_t add(const Id* row, Count count);
  // Gives a value to one aggregate of the row at a position.
  void aggregate(std::size_t position, std::size_t aggregate, Id value, Count count) {
    accumulators_[aggregate].add(value, count,
                                 result_.aggregates[position * accumulators_.size() + aggregate]);
  }
  // Adds the rows of an answer that has the same columns and aggregates.
  void merge(const Answer& answer);

  bool empty() const { return result_.rows == 0; }
  // Replaces the answer's rows with the groups.
  void finish(Answer& out);

 private:
  bool counts_;
  bool distinct_;
  std::vector<Accumulator> accumulators_;
  RowSet known_;
  Answer result_;
};

// Reduces the rows of a branch's join to the branch's own, which are over IdBranch::groups. It
// applies the residual conditions, drops repeats (see IdBranch::restated), and aggregates.
class Reducer {
 public:
  // It lasts for one request. The join is a restatement of the branch's. The selection may be null.
  Reducer(const OperatorContext& context, const IdBranch& branch, const Join& join,
          const Selection* selection);

  // Whether the rows of one request to the join are those of the branch as they stand.
  static bool is_needless(const IdBranch& branch, const Join& join) {
    return join.kind == branch.kind && join.listed() == branch.groups &&
           branch.source->aggregated.empty();
  }

  // Takes the answer to a request, which is in `binding`.
  void add(Binding binding, const Answer& rows);
  bool empty() const { return groups_.empty(); }
  void finish(Answer& out) { groups_.finish(out); }

 private:
  const IdBranch& branch_;
  const Join& join_;
  const Selection* selection_;
  std::vector<ColumnReader> aggregated_;
  bool has_repeats_;
  RowSet seen_;  // over the counted variables, if there are repeats
  Groups groups_;
};

}  // namespace cqap
