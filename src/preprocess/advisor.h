#pragma once

#include <cstdint>
#include <vector>

#include "preprocess/branch_builder.h"

namespace cqap {

// Estimates for cqap_advise what a budget would buy for one branch. It plans and fits as a build
// does, but samples the S-views and does not fill them.
class Advisor {
 public:
  // The fields after the first are as in Advice.
  struct Forecast {
    Cost cost;
    std::uint64_t work_bound = 0;
    double probe_share = 0;
    double mean_work = 0;
    bool complete = false;
  };

  // The build state and the join must outlive it.
  Advisor(BuildState& build, const Join& join);

  Forecast forecast(const Cost& room, LinearSolver& solver);

 private:
  struct Sample {
    Binding request{};
    double work = 0;  // of direct search
  };

  bool is_stored(const Sample& sample, StaircaseView& head, std::size_t boxes);

  BuildState& build_;
  const Join& join_;
  std::vector<Sample> samples_;
};

}  // namespace cqap
