#pragma once

#include <vector>

#include "join/answer.h"
#include "join/branch_request.h"
#include "join/column_reader.h"

namespace cqap {

// As Answer::total, of the rows that are there.
std::int64_t total_of(const Answer& answer);
void apply_having(CountInterval having, Answer& answer);

// The last steps of a branch, whichever path has found its rows. Those are over IdBranch::groups.
class BranchRows {
 public:
  // Both must outlive it.
  BranchRows(const OperatorContext& context, const IdBranch& branch);

  // The first sort key that the request does not fix, or null if there is none.
  const SortKey* leading_key(std::span<const SortKey> order) const;

  // Of rows over `vars`, which determine the key, keeps the first by that key, with their ties.
  void keep_first(const SortKey& key, std::size_t rows, VarSet vars, Binding request,
                  Answer& answer);
  // Applies HAVING, takes the total, and drops rows that are sure to come too late to be wanted.
  void select(const RowsWanted& wanted, const Binding& request, Answer& answer) {
    if (!wanted.having.is_everything() || wanted.total || answer.rows > wanted.first_rows)
      drop_unwanted(wanted, request, answer);
  }
  // Turns the rows into rows over the outputs. This is where late columns are looked up.
  void to_outputs(const Binding& request, Answer& answer) {
    if (!lists_outputs_ && answer.rows > 0) read_outputs(request, answer);
  }

  void release_memory() {
    positions_ = Buffer<std::uint64_t>();
    spare_ = Buffer<Id>();
  }

 private:
  void drop_unwanted(const RowsWanted& wanted, const Binding& request, Answer& answer);
  void read_outputs(Binding request, Answer& answer);

  const OperatorContext& context_;
  const IdBranch& branch_;
  std::vector<ColumnReader> outputs_;
  bool lists_outputs_;  // the groups are the outputs as they stand
  Buffer<std::uint64_t> positions_;
  Buffer<Id> spare_;
};

}  // namespace cqap
