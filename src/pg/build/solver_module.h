#pragma once

#include "planner/linear_solver.h"

namespace cqap::pg {

// The solver of linear programs. It is in a library of its own, so that a backend that only answers
// never loads Clp. The first call loads it, from the folder that holds cqap's library.
LinearSolver& linear_solver();

}  // namespace cqap::pg
