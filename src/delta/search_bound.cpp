#include "delta/search_bound.h"

#include <algorithm>

#include "join/work.h"

namespace cqap {
namespace {

// One move of a tree search reads each row of an atom and each value of a variable, and counts at
// most 4 for each. Before a move it may dive, up to 8 times in an input of 2^32 rows.
constexpr double kWorkPerRow = 4 * 8;

bool is_forest(const Cqap& query, VarSet free) {
  std::size_t links = 0;
  for (const VarSet atom : query.atoms)
    links += (atom & free).size() * ((atom & free).size() - 1) / 2;
  return links + query.components(free).size() == static_cast<std::size_t>(free.size());
}

}  // namespace

SearchBound::SearchBound(const Join& join, const Manifest& manifest, const Delta& delta,
                         const Values& values)
    : join_(join), delta_(delta), values_(values) {
  for (const JoinAtom& atom : join.atoms) {
    const int arity = static_cast<int>(atom.variables.size());
    built_rows_ +=
        static_cast<double>(manifest.index(search_groupings(atom.table, arity).front())->rows);
  }
  const VarSet free = join.query.all() - join.query.access;
  free_ = std::max(free.size(), 1);
  const bool by_frontiers =
      join.kind != AnswerKind::kCounts && join.listed().size() <= 1 && is_forest(join.query, free);
  enumerated_ = by_frontiers ? 0 : free_ - 1;
}

// There is a move for each free variable, and a dive makes as many again.
std::uint64_t SearchBound::now() const {
  const double universe = values_.universe();
  double rows = built_rows_;
  for (const JoinAtom& atom : join_.atoms) {
    rows += universe + static_cast<double>(delta_.touched_rows(atom.table));
  }
  double work = kWorkPerRow * rows * free_ * free_;
  for (int v = 0; v < enumerated_; ++v) work *= universe;
  constexpr auto kMost = static_cast<double>(Work::kUnlimited);
  return work < kMost ? static_cast<std::uint64_t>(work) : Work::kUnlimited;
}

}  // namespace cqap
