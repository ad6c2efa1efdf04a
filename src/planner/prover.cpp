#include "planner/prover.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/interrupts.h"
#include "planner/dual_program.h"
#include "planner/moves.h"

namespace cqap {
namespace {

std::vector<View> views_in(ViewMask mask, const PmtdSet& pmtds) {
  std::vector<View> views;
  for (; mask != 0; mask &= mask - 1) views.push_back(pmtds.views[std::countr_zero(mask)]);
  return views;
}

}  // namespace

Prover::Prover(const Cqap& query, const Sizes& sizes, PmtdSet pmtds, LinearSolver& solver,
               Effort& effort)
    : pmtds_(std::move(pmtds)),
      solver_(solver),
      effort_(effort),
      constants_(sizes.constants(query)),
      constraints_(known_constraints(query, sizes, pmtds_)),
      stored_moves_(available_moves(query, pmtds_, constraints_, true, {})),
      online_moves_(available_moves(query, pmtds_, constraints_, false, constants_)) {}

ViewMask Prover::views_of(const Certificate& certificate) const {
  ViewMask mask = 0;
  for (const bool stored : {true, false}) {
    for (const Counted<VarSet>& target : certificate.side(stored).targets) {
      const auto view = std::ranges::find(pmtds_.views, View{target.item, stored});
      mask |= ViewMask{1} << (view - pmtds_.views.begin());
    }
  }
  return mask;
}

std::optional<Certificate> Prover::least_time(ViewMask rule, double log_space,
                                              const Penalties& penalties) {
  if (effort_.exhausted()) return std::nullopt;
  DualProgram dual = start_program((rule & pmtds_.stored_views()) != 0, true, penalties);
  for (const View view : views_in(rule, pmtds_)) {
    if (view.stored) {
      dual.add_budgeted_view(view.vars, log_space);
    } else {
      dual.add_bounded_view(view);
    }
  }
  const LinearSolution solution = solve(dual);
  if (!solution.optimal) return std::nullopt;
  return DualProgram::unbounded(solution) ? least_space(rule, penalties)
                                          : dual.certificate(solution);
}

std::optional<Certificate> Prover::least_space(ViewMask rule, const Penalties& penalties) {
  rule &= pmtds_.stored_views();
  if (effort_.exhausted() || rule == 0) return std::nullopt;
  DualProgram dual = start_program(true, false, penalties);
  for (const View view : views_in(rule, pmtds_)) dual.add_bounded_view(view);
  const LinearSolution solution = solve(dual);
  return solution.optimal ? dual.certificate(solution) : std::nullopt;
}

DualProgram Prover::start_program(bool stored, bool online, const Penalties& penalties) const {
  DualProgram dual(constants_);
  for (const Constraint& constraint : constraints_) {
    if ((constraint.stored && !stored) || (constraint.online && !online)) continue;
    if (const std::optional<double> surcharge = penalties.surcharge(constraint)) {
      dual.add_constraint(constraint, constraint.log_size + *surcharge);
    }
  }
  if (stored) {
    for (const Move& move : stored_moves_) dual.add_move(move, true, penalties.move_price);
  }
  if (online) {
    for (const Move& move : online_moves_) dual.add_move(move, false, penalties.move_price);
  }
  return dual;
}

LinearSolution Prover::solve(const DualProgram& dual) {
  const LinearProgram& program = dual.program();
  // These numbers are rough estimates of the Effort that Clp takes.
  const std::int64_t per_iteration = 3000 + 8 * std::ssize(program.entry_rows);
  const std::int64_t max_iterations =
      std::min(effort_.left() / per_iteration + 1, 100 * std::ssize(program.rhs));
  LinearSolution solution = solver_.solve(program, max_iterations, check_interrupts);
  constexpr std::int64_t kSetUp = 30;  // in iterations
  effort_.spend((kSetUp + solution.iterations) * per_iteration);
  return solution;
}

Certificate Prover::greedy_cover(ViewMask rule) const {
  std::optional<Certificate> best;
  const ViewMask online = rule & ~pmtds_.stored_views();
  for (const View view : views_in(online != 0 ? online : rule, pmtds_)) {
    effort_.spend(100 * std::ssize(constraints_));
    Certificate candidate = cover(view);
    if (!best || candidate.log_cost() < best->log_cost()) best = std::move(candidate);
  }
  if (!best || !best->holds()) throw Error(ErrorCode::kInternal, "a rule of the plan has no proof");
  return *best;
}

// Each round takes the degree constraint that binds new variables of the view at the least cost
// for each. There always is one, since every atom's size is known.
Certificate Prover::cover(View target) const {
  Certificate found;
  found.online.constants = constants_;
  Derivation& side = target.stored ? found.stored : found.online;
  side.targets.push_back({target.vars, 1});
  const VarSet view = target.vars - side.constants;
  std::vector<Counted<Move>>& moves = side.moves;
  for (VarSet bound; bound != view;) {
    const Constraint* best = nullptr;
    Measure best_measure;
    double best_price = 0;
    for (const Constraint& constraint : constraints_) {
      const std::optional<Measure>& measure = constraint.on_side(target.stored);
      if (!measure || constraint.is_split()) continue;
      const int gain = ((spanned(*measure) & view) - bound).size();
      if (gain == 0 || !bound.contains(given(*measure) - side.constants)) continue;
      if (best != nullptr && constraint.log_size / gain >= best_price) continue;
      best = &constraint;
      best_measure = *measure;
      best_price = constraint.log_size / gain;
    }
    if (best == nullptr) return {};
    found.constraints.push_back({*best, 1});
    const VarSet key = given(best_measure) - side.constants;
    const VarSet best_span = spanned(best_measure) - side.constants;
    const VarSet used = best_span & view;
    if (used != best_span) moves.push_back({{best_span, used}, 1});
    if (!used.contains(bound)) moves.push_back({{used, bound}, 1});
    if ((used & bound) != key) moves.push_back({{used & bound, key}, 1});
    bound |= used;
  }
  return found;
}

}  // namespace cqap
