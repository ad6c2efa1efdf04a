#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <variant>
#include <vector>

#include "planner/certificate.h"
#include "planner/linear_solver.h"
#include "planner/pmtds.h"

namespace cqap {

// The linear program whose solutions are certificates. It has a column for each constraint, move
// and target, and for each side and set of variables a row that makes their entropy terms cancel.
class DualProgram {
 public:
  explicit DualProgram(VarSet online_constants);

  void add_constraint(const Constraint& constraint, double price);
  void add_move(const Move& move, bool stored, double price);
  // The weights of the views to be bounded sum to 1.
  void add_bounded_view(View view);
  // An S-view that may take `log_space`, in return for which the bound falls.
  void add_budgeted_view(VarSet vars, double log_space);

  const LinearProgram& program() const { return program_; }
  // Whether only an arbitrary cap kept the budgeted views from lowering the bound without end.
  static bool unbounded(const LinearSolution& solution);
  // The solution in whole numbers, if it has small denominators and then holds exactly.
  std::optional<Certificate> certificate(const LinearSolution& solution) const;

 private:
  struct SideMove {
    Move move;
    bool stored;
  };
  using Column = std::variant<std::monostate, Constraint, SideMove, View>;

  void add_entry(int row, int value);
  void add_term(bool stored, VarSet set, int sign);
  void end_column(const Column& column, double price);

  VarSet online_constants_;
  LinearProgram program_;
  std::vector<Column> columns_;
  std::unordered_map<std::uint32_t, int> rows_;
};

}  // namespace cqap
