#include "planner/dual_program.h"

#include <cmath>

namespace cqap {
namespace {

constexpr int kBoundedRow = 0;
constexpr int kBudgetedRow = 1;
constexpr int kSlackColumn = 0;
// No useful inequality has this many stored targets for each online one.
constexpr double kMaxBudgetedWeight = 64;
// A solution that needs a larger common denominator would make far too long a program.
constexpr std::int64_t kMaxDenominator = 10'000;
// With kMaxDenominator, this keeps the exact check far from overflow.
constexpr double kMaxWeight = 1e4;
// Ten times Clp's default tolerance. A wrong rounding is caught by the exact check.
constexpr double kTolerance = 1e-6;

// The least number that makes all of `values` whole.
std::optional<std::int64_t> common_denominator(const std::vector<double>& values) {
  std::int64_t scale = 1;
  for (const double value : values) {
    if (!(std::abs(value) <= kMaxWeight)) return std::nullopt;
    for (const std::int64_t step = scale;; scale += step) {
      if (scale > kMaxDenominator) return std::nullopt;
      const double scaled = value * static_cast<double>(scale);
      if (std::abs(scaled - std::round(scaled)) < kTolerance * static_cast<double>(step)) break;
    }
  }
  return scale;
}

}  // namespace

DualProgram::DualProgram(VarSet online_constants) : online_constants_(online_constants) {
  program_.rhs = {1, kMaxBudgetedWeight};
  add_entry(kBudgetedRow, 1);
  end_column({}, 0);
}

void DualProgram::add_constraint(const Constraint& constraint, double price) {
  for (const bool stored : {true, false}) {
    if (const std::optional<Measure>& measure = constraint.on_side(stored)) {
      add_term(stored, spanned(*measure), 1);
      add_term(stored, given(*measure), -1);
    }
  }
  end_column(constraint, price);
}

void DualProgram::add_move(const Move& move, bool stored, double price) {
  for_each_term(move, [&](VarSet set, int sign) { add_term(stored, set, -sign); });
  end_column(SideMove{move, stored}, price);
}

void DualProgram::add_bounded_view(View view) {
  add_entry(kBoundedRow, 1);
  add_term(view.stored, view.vars, -1);
  end_column(view, 0);
}

void DualProgram::add_budgeted_view(VarSet vars, double log_space) {
  add_entry(kBudgetedRow, 1);
  add_term(true, vars, -1);
  end_column(View{vars, true}, -log_space);
}

bool DualProgram::unbounded(const LinearSolution& solution) {
  return solution.primal[kSlackColumn] < kTolerance;
}

std::optional<Certificate> DualProgram::certificate(const LinearSolution& solution) const {
  const std::optional<std::int64_t> scale = common_denominator(solution.primal);
  if (!scale) return std::nullopt;
  Certificate found;
  found.online.constants = online_constants_;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const std::int64_t count = std::llround(solution.primal[i] * static_cast<double>(*scale));
    if (count == 0) continue;
    if (const auto* constraint = std::get_if<Constraint>(&columns_[i])) {
      found.constraints.push_back({*constraint, count});
    } else if (const auto* move = std::get_if<SideMove>(&columns_[i])) {
      (move->stored ? found.stored : found.online).moves.push_back({move->move, count});
    } else if (const auto* view = std::get_if<View>(&columns_[i])) {
      (view->stored ? found.stored : found.online).targets.push_back({view->vars, count});
    }
  }
  if (!found.holds()) return std::nullopt;
  return found;
}

void DualProgram::add_entry(int row, int value) {
  program_.entry_rows.push_back(row);
  program_.entry_values.push_back(value);
}

void DualProgram::add_term(bool stored, VarSet set, int sign) {
  if (!stored) set -= online_constants_;
  if (set.empty()) return;
  const std::uint32_t key = set.bits() * 2 + (stored ? 1 : 0);
  const auto [row, is_new] = rows_.try_emplace(key, static_cast<int>(program_.rhs.size()));
  if (is_new) program_.rhs.push_back(0);
  add_entry(row->second, sign);
}

void DualProgram::end_column(const Column& column, double price) {
  columns_.push_back(column);
  program_.cost.push_back(price);
  program_.column_starts.push_back(static_cast<int>(program_.entry_rows.size()));
}

}  // namespace cqap
