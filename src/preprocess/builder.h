#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/resources.h"
#include "planner/curve.h"
#include "planner/linear_solver.h"
#include "query/definition.h"
#include "query/value.h"
#include "store/block.h"

namespace cqap {

// A cap on the S-views. Both limits hold.
struct Budget {
  std::uint64_t blocks = std::numeric_limits<std::uint64_t>::max();
  std::uint64_t rows = std::numeric_limits<std::uint64_t>::max();
};

struct BuildOptions {
  Budget budget;
  std::uint64_t batch_size = 1;
  std::optional<std::uint64_t> batch_degree;
  // Store the least that reaches this work bound; throw kInvalidArgument if the budget cannot.
  std::optional<std::uint64_t> max_work;
  // Told the phase and how far it is, from 0 to 1. Called often.
  std::function<void(std::string_view phase, double done)> progress;
};

struct BuildResult {
  GenerationRoot root;
  std::uint64_t input_rows = 0;
  std::uint64_t stored_rows = 0;
  std::uint64_t work_bound = 0;   // at most INT64_MAX
  bool settled_for_less = false;  // the planner left out some PMTDs
};

// What one budget would buy.
struct Advice {
  std::uint64_t budget_blocks = 0;
  std::uint64_t stored_blocks = 0;
  std::uint64_t work_bound = 0;
  double probe_share = 0;  // of requests whose arguments are drawn in proportion to their rows
  double mean_work = 0;    // of those requests
  bool complete = false;   // a larger budget would store no more
};

// The way into this folder. Give it the rows of every relation, and then call one of `build`,
// `advise` and `tradeoff`, once. The definition, the key types and the temporary files must outlive
// it. The caller holds the MemoryLimit.
class Builder {
 public:
  // Throws kLimitExceeded if a branch has too many atoms or variables, before any row is read.
  Builder(const Definition& definition, KeyTypes key_types, const Resources& resources = {});
  ~Builder();

  void add_row(int relation, std::span<const Value> row);

  // Writes a generation to the sink.
  BuildResult build(const BuildOptions& options, LinearSolver& solver, BlockSink& sink);

  // One entry for each budget, in blocks and rising, up to the first that is complete.
  std::vector<Advice> advise(std::span<const std::uint64_t> budgets, LinearSolver& solver);

  // Fills in the branches and sizes of `request`: from the rows if `measured`, else from nothing.
  Curve tradeoff(CurveRequest request, bool measured, LinearSolver& solver);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cqap
