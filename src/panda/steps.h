#pragma once

#include <bitset>
#include <map>
#include <vector>

#include "join/work.h"
#include "planner/plan.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// Weights are compared with this share of their threshold, so that rounding may keep a row too many
// but never loses one. A product of doubles is off by far less than the difference.
inline constexpr double kSlack = 1 - 1e-9;

// Where steps read the degrees of a query's atoms: a generation, or a build that is trying a plan.
class MeasureSource {
 public:
  virtual ~MeasureSource() = default;
  // A Measure::Kind::kFanout reads an index, and a kShare reads a ranking. Each sets `pages` to the
  // area that its result lies in. The results last as long as the source.
  virtual const InputIndex& index(const Grouping& grouping, Pages*& pages) = 0;
  virtual const Ranking& ranking(const Grouping& grouping, Pages*& pages) = 0;
};

// The part of the input copy that a measure reads.
Grouping grouping_of(const Join& join, const Measure& measure);

// The steps that `roots` are made from, themselves included, in the plan's order.
std::vector<int> steps_behind(const Plan& plan, const std::vector<int>& roots);
// The steps whose rows go into T-views, each once.
std::vector<int> online_targets(const Plan& plan);

// A set of the query's atoms, by their positions, and of the access request.
using AtomSet = std::bitset<kMaxAtoms + 1>;
inline constexpr int kRequestBit = kMaxAtoms;

// For each step, the atoms that lie within its variables but that its rows did not come from. A row
// must be checked against those before it enters a T-view.
std::vector<AtomSet> unchecked_atoms(const Plan& plan, const Cqap& query);

// The result of a step: rows over `vars`, each with a weight. The weights sum to at most 1.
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
        least_weight_(kSlack / limit),
        work_(work) {}

  // Runs the step and those that it is made from, each at most once.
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
  double least_weight_;  // a lighter row is dropped
  Work& work_;
  std::map<int, WeightedRows> done_;
};

}  // namespace cqap
