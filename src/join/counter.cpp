#include "join/counter.h"

#include <algorithm>

namespace cqap {
namespace {

// Past this many counts of one part, others are worked out again each time. So many take about
// 100 MB, a fifth of a request's memory.
constexpr std::size_t kMostRemembered = std::size_t{1} << 22;

}  // namespace

Count duplicates(const Join& join, const Input& input, const Binding& binding, VarSet vars,
                 VarSet earlier) {
  Count result = 1;
  for (std::size_t a = 0; a < join.atoms.size(); ++a) {
    const JoinAtom& atom = join.atoms[a];
    if (!atom.counts_duplicates || !input.has_duplicates(atom.table)) continue;
    if (!vars.contains(join.query.atoms[a]) || earlier.contains(join.query.atoms[a])) continue;
    Binding row{};
    for (std::size_t c = 0; c < atom.variables.size(); ++c) {
      row[c] = binding[number(atom.variables[c])];
    }
    result = times(result, static_cast<Count>(input.copies(atom.table, row.data())));
  }
  return result;
}

bool Counter::has_duplicates(VarSet vars) const {
  const Join& join = search_.join();
  for (std::size_t a = 0; a < join.atoms.size(); ++a) {
    if (join.atoms[a].counts_duplicates && join.query.atoms[a].meets(vars) &&
        input_.has_duplicates(join.atoms[a].table)) {
      return true;
    }
  }
  return false;
}

Count Counter::count() {
  const Join& join = search_.join();
  const Subjoin& subjoin = search_.subjoin(join.query.all() - join.query.head);
  if (!search_.holds(subjoin)) return 0;
  forget();
  const Count inner = product(subjoin, {});
  forget();
  return times(inner, duplicates(join, input_, search_.binding, join.query.head, {}));
}

Count Counter::product(const Subjoin& subjoin, VarSet chosen) {
  Count result = 1;
  for (const Subjoin* part : subjoin.parts) {
    result = times(result, of_part(*part, chosen));
    if (result == 0) break;
  }
  return result;
}

Count Counter::remembered(const Subjoin& part, VarSet chosen) {
  const VarSet key = part.border & chosen;
  Memo& memo = memos_.try_emplace(part.vars, Memo{RowSet(key.size()), {}}).first->second;
  Binding border;
  gather(search_.binding, key, border.data());
  search_.sets().work.spend(1);
  const Word known = memo.borders.find(border.data());
  if (known != RowSet::kAbsent) return memo.counts[known];
  const Count result = sum(part, key);
  if (memo.counts.size() < kMostRemembered) {
    memo.borders.add(border.data());
    memo.counts.push_back(result);
  }
  return result;
}

Count Counter::sum(const Subjoin& part, VarSet chosen) {
  const Join& join = search_.join();
  SetAlgebra& sets = search_.sets();
  const VarSet counted = part.vars & join.counted;
  if (counted.empty()) return search_.part_exists(part) ? 1 : 0;
  const Scratch::Frame frame(sets.scratch);
  const bool weighted = has_duplicates(part.vars);
  if (counted.size() == 1 && !weighted) {
    return part.nodes.size() == 1 ? search_.count_candidates(part, counted.front())
                                  : search_.part_values(part, counted.front()).size;
  }
  const VarSet bound = join.query.all() - part.vars;
  Count total = 0;
  search_.any_step(part, counted, [&](Var v, const Subjoin& rest) {
    Count here = product(rest, chosen | v);
    if (weighted && here != 0) {
      sets.work.spend(1);
      here = times(here, duplicates(join, input_, search_.binding, bound | v, bound));
    }
    total = plus(total, here);
    return false;
  });
  return total;
}

}  // namespace cqap
