#pragma once

#include <map>
#include <vector>

#include "join/work.h"
#include "planner/plan.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// Rounding may keep a row too many, and must never lose one.
inline constexpr double kSlack = 1 - 1e-9;

// The data behind the measures on a query's atoms.
class MeasureSource {
 public:
  virtual ~MeasureSource() = default;
  // For kFanout and for kShare. The results last as long as the source.
  virtual const InputIndex& index(const Grouping& grouping, Pages*& pages) = 0;
  virtual const Ranking& ranking(const Grouping& grouping, Pages*& pages) = 0;
};

Grouping grouping_of(const Join& join, const Measure& measure);

// The steps that `roots` are made from, themselves included, in the plan's order.
std::vector<int> steps_behind(const Plan& plan, const std::vector<int>& roots);
// Those that feed the T-views, each once.
std::vector<int> online_targets(const Plan& plan);

struct WeightedRows {
  VarSet vars;
  Rows rows;
  Buffer<double> weights;

  void add(const Binding& binding, double weight);
};

// Runs the steps of proof programs, for either phase: PANDA with weights in place of degree
// buckets. No step makes more than `limit` rows, since its weights sum to at most 1.
class StepRunner {
 public:
  // The requests are distinct rows over the access variables; a build has none. All must outlive
  // it.
  StepRunner(const Plan& plan, const Join& join, MeasureSource& source, const Rows& requests,
             double limit, Work& work)
      : plan_(plan),
        join_(join),
        source_(source),
        requests_(requests),
        floor_(kSlack / limit),
        work_(work) {}

  const WeightedRows& run(int step);

 private:
  void join_fanout(const WeightedRows& input, const Measure& measure, WeightedRows& out);
  void join_share(const WeightedRows& input, const Measure& measure, WeightedRows& out);
  void join_request(const WeightedRows& input, const Measure& measure, WeightedRows& out);
  void join_given(const WeightedRows& input, const WeightedRows& other, VarSet key,
                  WeightedRows& out);
  WeightedRows marginal(const WeightedRows& input, VarSet vars);

  const Plan& plan_;
  const Join& join_;
  MeasureSource& source_;
  const Rows& requests_;
  double floor_;
  Work& work_;
  std::map<int, WeightedRows> done_;
};

}  // namespace cqap
