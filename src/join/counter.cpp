#include "join/counter.h"

#include <algorithm>
#include <memory>

namespace cqap {
namespace {

// Past this many counts of one part, others are worked out again each time.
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
  const Stage& stage = search_.stages_.of(join.query.all() - join.query.head);
  if (!search_.holds(stage)) return 0;
  memos_.clear();
  const Count inner = product(stage, {});
  memos_.clear();
  return times(inner, duplicates(join, input_, search_.binding, join.query.head, {}));
}

// `chosen` are the variables that this count has bound on its way here.
Count Counter::product(const Stage& stage, VarSet chosen) {
  Count result = 1;
  for (const Stage* part : stage.parts) {
    result = times(result,
                   part->border.contains(chosen) ? sum(*part, chosen) : remembered(*part, chosen));
    if (result == 0) break;
  }
  return result;
}

Count Counter::remembered(const Stage& part, VarSet chosen) {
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

Count Counter::sum(const Stage& part, VarSet chosen) {
  const Join& join = search_.join();
  SetAlgebra& sets = search_.sets();
  const VarSet counted = part.vars & join.counted;
  if (counted.empty()) return search_.part_exists(part) ? 1 : 0;
  const Scratch::Frame frame(sets.scratch);
  const bool weighted = has_duplicates(part.vars);
  if (part.nodes.size() == 1 && !weighted) {
    const std::vector<Probe>& filters = part.nodes.front().filters;
    Uninitialized<IdSet, kMaxAtoms> found;
    sets.work.spend(filters.size());
    for (std::size_t i = 0; i < filters.size(); ++i) {
      std::construct_at(&found[i], filters[i].find(search_.binding));
    }
    return sets.count_common({&found[0], filters.size()});
  }
  const Var v = search_.narrowest(part, counted);
  if (counted.size() == 1 && !weighted) return search_.part_values(part, v, kAll).size;

  const Stage& rest = search_.stages_.of(part.vars - v);
  const VarSet bound = join.query.all() - part.vars;
  Count total = 0;
  const bool anchored = part.anchored.contains(v);
  search_.any_value(
      v, anchored ? search_.candidates(part, v) : search_.part_values(part, v, kAll), [&] {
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
