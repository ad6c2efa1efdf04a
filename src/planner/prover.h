#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "planner/certificate.h"
#include "planner/constraints.h"
#include "planner/effort.h"
#include "planner/linear_solver.h"
#include "planner/pmtds.h"

namespace cqap {

class DualProgram;

// Small terms added to the linear program's objective, which choose among proofs that are about as
// good. Prices are in the unit of the sizes.
struct Penalties {
  double move_price = 0;
  // What each use of a constraint costs beyond its size. An empty result forbids the constraint.
  std::function<std::optional<double>(const Constraint&)> surcharge = [](const Constraint&) {
    return 0.0;
  };
};

// Finds certificates for the rules over one set of PMTDs, by the dual of the linear program in the
// paper's appendix D. All that it returns has been checked in whole numbers.
class Prover {
 public:
  // The solver and the effort must outlive it.
  Prover(const Cqap& query, const Sizes& sizes, PmtdSet pmtds, LinearSolver& solver,
         Effort& effort);

  const PmtdSet& pmtds() const { return pmtds_; }
  const std::vector<Constraint>& constraints() const { return constraints_; }
  Effort& effort() const { return effort_; }
  ViewMask views_of(const Certificate& certificate) const;

  // The least time for `rule` in this space. If its S-views fit whole, one with no online target.
  // Nothing if the effort is spent or the solver fails.
  std::optional<Certificate> least_time(ViewMask rule, double log_space,
                                        const Penalties& penalties);
  // The least space in which `rule` needs no online work.
  std::optional<Certificate> least_space(ViewMask rule, const Penalties& penalties);
  // Needs no solver: one atom after another covers a view of `rule`, a T-view if it has any.
  Certificate greedy_cover(ViewMask rule) const;

 private:
  DualProgram start_program(bool stored, bool online, const Penalties& penalties) const;
  LinearSolution solve(const DualProgram& dual);
  Certificate cover(View target) const;

  PmtdSet pmtds_;
  LinearSolver& solver_;
  Effort& effort_;
  VarSet constants_;
  std::vector<Constraint> constraints_;
  std::vector<Move> stored_moves_;
  std::vector<Move> online_moves_;
};

}  // namespace cqap
