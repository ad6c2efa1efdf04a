#pragma once

#include <vector>

#include "planner/certificate.h"
#include "planner/pmtds.h"
#include "query/cqap.h"

namespace cqap {

// All Shannon inequalities follow from about n^2 2^n / 8 moves, which is too many past this.
inline constexpr int kMaxVariablesForAllMoves = 7;

// The moves open to one side of a proof, with `constants` left out of every set. For a small query
// they generate all Shannon inequalities. For a large one they build each view a variable at a
// time, which is enough for the paper's theorems on edge covers and tree decompositions.
std::vector<Move> available_moves(const Cqap& query, const PmtdSet& pmtds,
                                  const std::vector<Constraint>& constraints, bool stored,
                                  VarSet constants);

// Whether a better proof over these PMTDs may need a move that is not available. The two trivial
// PMTDs need none, as their proofs rest on an edge cover.
inline bool may_lack_moves(const Cqap& query, const PmtdSet& pmtds) {
  return query.variables > kMaxVariablesForAllMoves && pmtds.pmtds.size() > 2;
}

}  // namespace cqap
