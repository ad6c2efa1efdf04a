#pragma once

#include <cstdint>
#include <vector>

#include "panda/stored_views.h"
#include "planner/plan.h"
#include "preprocess/statistics.h"
#include "preprocess/threshold.h"
#include "query/shape.h"

namespace cqap {

// What a plan asks the build to store (the paper's section 4.2), read from its proofs. Nothing here
// depends on the budget. All logarithms are to base 2.

// A part of an S-view whose cells are chosen by degree alone, so that they are never listed.
struct StaircaseDemand {
  VarSet view;
  bool whole_answers = false;  // StoredAnswers, whose axes are the access variables; else a Grid
  Threshold threshold;
};

// A part of an S-view that degrees do not describe. The build runs this step to list its rows.
struct ListedDemand {
  VarSet view;
  int step = 0;
  const Proof* proof = nullptr;
};

// All the parts of a plan's S-views, and the range of T that the plan can serve. It points into the
// plan.
struct Demands {
  double least_log_limit = 0;  // no space brings T lower, as some proofs store nothing
  double most_log_limit = 0;   // from here on, no proof with an online side stores anything
  std::vector<StaircaseDemand> staircases;
  std::vector<ListedDemand> listed;
};

Demands demands_of(const Plan& plan, const Join& join, std::uint64_t batch_size,
                   Statistics& statistics);

// The degree that ranks a variable's values where no proof names one.
Grouping usual_axis(const Join& join, Var v);

// The head view for a plan whose proofs do not order its cells. It puts first the requests that are
// likely to cost direct search the most.
StaircaseDemand costly_requests(const Join& join);

// The distinct ways in which the plan's PMTDs read an S-view.
std::vector<ViewUse> uses_of(const Plan& plan, const Cqap& query, VarSet view);

}  // namespace cqap
