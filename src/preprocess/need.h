#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "panda/stored_views.h"
#include "planner/plan.h"
#include "preprocess/statistics.h"
#include "query/shape.h"

namespace cqap {

// The preprocessing phase is the paper's section 4.2. All logarithms in it are to base 2.

// A cell is a value for each of some variables, the axes. Its need is the log of the T below which
// it has to be stored, and depends only on the degrees of its values, never falling as one rises.
struct Need {
  // A constant, plus a multiple of each axis's log degree.
  struct Monomial {
    double constant = 0;
    std::vector<double> exponents;
  };

  std::vector<Grouping> axes;
  std::vector<std::vector<Monomial>> terms;  // the greatest, over these, of the least of each

  double of(std::span<const double> log_degrees) const;
  // Whether some axis's degree makes no difference.
  bool ignores_an_axis() const;
};

// A part of an S-view that is described by degrees, and so need never be listed.
struct StaircaseDemand {
  VarSet view;
  bool whole_answers = false;  // StoredAnswers, whose axes are the access variables; else a Grid
  Need need;
};

// A step whose rows have to be listed.
struct ListedDemand {
  VarSet view;
  int step = 0;
  const Proof* proof = nullptr;
};

// What a plan asks to have stored, for any T. It points into the plan.
struct Demands {
  double least_log_limit = 0;  // from the proofs that store nothing
  double most_log_limit = 0;   // at which no proof that has an online side stores anything
  std::vector<StaircaseDemand> staircases;
  std::vector<ListedDemand> listed;
};

Demands demands_of(const Plan& plan, AnswerKind kind, const Join& join, std::uint64_t batch_size,
                   Statistics& statistics);

// The degree that ranks a variable's values where no proof names one.
Grouping usual_axis(const Join& join, Var v);

// The head view, with its cells in the order of what they are likely to cost direct search.
StaircaseDemand costly_requests(AnswerKind kind, const Join& join);

// The distinct ways in which the plan's PMTDs read an S-view.
std::vector<ViewUse> uses_of(const Plan& plan, const Cqap& query, VarSet view);

}  // namespace cqap
