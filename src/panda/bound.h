#pragma once

#include <cstdint>
#include <functional>

#include "panda/stored_views.h"
#include "planner/plan.h"

// The bound on the work of one request to one branch, in the units that Work counts.

namespace cqap {

// What the bound on PANDA's work rests on, beside the plan.
struct WorkFacts {
  double limit = 1;                                  // T: the most rows that a step makes
  std::function<double(const Measure&)> most_rows;   // that the measure has for one key
  std::function<double(const ViewUse&)> probe_work;  // the most that StoredViews::has counts
  double requests = 1;                               // that are answered together
};

// The most that Panda::answer counts for those requests. It follows that function line by line.
double panda_work(const Plan& plan, AnswerKind kind, const Cqap& query, const WorkFacts& facts);

// A request probes the head view, searches directly until that has taken as much as its fallback
// could, and then runs the fallback, which is PANDA or a Sweep. This is the sum of the three.
template <typename Number>
constexpr Number request_bound(Number head_probe, Number fallback) {
  return head_probe + 2 * fallback;
}
// Its inverse: the most that PANDA may take if a request is to keep within `bound`.
double panda_work_within(double bound, double head_probe);

// The bound of a branch that has been built, while no changes are pending. At most INT64_MAX.
std::uint64_t work_bound(const Join& join, const BranchManifest& branch);

}  // namespace cqap
