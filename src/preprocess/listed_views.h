#pragma once

#include <map>
#include <optional>
#include <vector>

#include "preprocess/cost.h"
#include "preprocess/demands.h"
#include "preprocess/staircase_view.h"

namespace cqap {

// The parts of a plan's S-views that no staircase describes. Their candidates come from running
// the proof programs, and each is then tested against the query.
class ListedViews {
 public:
  // All must outlive it.
  ListedViews(const FillContext& context, const Plan& plan,
              const std::vector<ListedDemand>& demands)
      : context_(context), plan_(plan), demands_(demands) {}

  // An upper bound on the words and rows that `fill` takes, or nothing if that is beyond the room.
  std::optional<Cost> cost(double log_limit, const Cost& room);
  // Call this only with a T for which `cost` had a result.
  Cost fill(double log_limit, const ViewOutput& output);

 private:
  using Views = std::map<VarSet, RowSet>;

  Views candidates(double log_limit, Work& work) const;
  double test_effort(VarSet view, const Rows& rows, double most);
  bool joins(VarSet view, const Id* row) const;
  Rows rows_of(const Views& views, int pmtd, int node) const;
  Rows rows_for(const Views& views, const ViewUse& use) const;

  FillContext context_;
  const Plan& plan_;
  const std::vector<ListedDemand>& demands_;
};

}  // namespace cqap
