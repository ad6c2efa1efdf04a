#include "planner/constraints.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <set>
#include <tuple>
#include <utility>

#include "base/interrupts.h"
#include "planner/moves.h"
#include "planner/subsets.h"

namespace cqap {
namespace {

// An atom up to this width is asked for every degree. Those number about 3^width, and each is a
// sort.
constexpr int kMaxNarrowAtom = 3;

Measure share(int atom, VarSet key, VarSet of) { return {Measure::Kind::kShare, atom, key, of}; }
Measure fanout(int atom, VarSet key, VarSet of) { return {Measure::Kind::kFanout, atom, key, of}; }

// Collects constraints, each with the least size that it was given.
//
// A join cannot add a variable that its input has, and online the input has the constants. So a
// measure that would add one is taken over the projection without it, which is no larger.
class ConstraintList {
 public:
  explicit ConstraintList(VarSet constants) : constants_(constants) {}

  void add_degree(int atom, VarSet key, VarSet of, double log_size) {
    add(fanout(atom, key, of), std::nullopt, log_size);
    add_online_degree(atom, key, of, log_size);
  }

  void add_online_degree(int atom, VarSet key, VarSet of, double log_size) {
    const VarSet kept = key | (of - constants_);
    if (kept != key) add(std::nullopt, fanout(atom, key, kept), log_size);
  }

  void add_splits(int atom, VarSet key, VarSet of, double log_size) {
    const VarSet kept = key | (of - constants_);
    if (kept != key) add(share(atom, key, kept), fanout(atom, key, kept), log_size);
    const VarSet free_key = key - constants_;
    const VarSet rest = free_key | (of - key);
    if (!free_key.empty()) add(fanout(atom, free_key, rest), share(atom, free_key, rest), log_size);
  }

  std::vector<Constraint> all() const {
    std::vector<Constraint> list;
    list.reserve(sizes_.size());
    for (const auto& [measures, size] : sizes_) {
      list.push_back({measures.first, measures.second, size});
    }
    return list;
  }

 private:
  void add(std::optional<Measure> stored, std::optional<Measure> online, double log_size) {
    double& least = sizes_.try_emplace({stored, online}, log_size).first->second;
    least = std::min(least, log_size);
  }

  VarSet constants_;
  std::map<std::pair<std::optional<Measure>, std::optional<Measure>>, double> sizes_;
};

void add_narrow_atom(ConstraintList& list, int atom, VarSet vars, const Sizes& sizes) {
  for (const VarSet of : subsets(vars)) {
    for (const VarSet key : subsets(of)) {
      if (key == of) continue;
      list.add_degree(atom, key, of, sizes.log_degree(atom, key, of));
      if (!key.empty()) list.add_splits(atom, key, of, sizes.log_degree(atom, {}, of));
    }
  }
}

// The keys on which a wide atom is worth splitting: those that the moves can make use of.
std::set<VarSet> split_keys(const Cqap& query, VarSet vars, const PmtdSet& pmtds) {
  std::set<VarSet> keys{vars & query.access};
  if (query.variables <= kMaxVariablesForAllMoves) {
    for (const VarSet key : subsets(vars)) keys.insert(key);
  }
  for (const View& view : pmtds.views) {
    if (view.stored) keys.insert(vars & view.vars);
  }
  keys.erase(VarSet());
  keys.erase(vars);
  return keys;
}

}  // namespace

LogDegree remembered_log_degree(MaxDegree max_degree) {
  const auto answers = std::make_shared<std::map<std::tuple<int, VarSet, VarSet>, double>>();
  return [ask = std::move(max_degree), answers](int atom, VarSet key, VarSet of) {
    const auto [answer, is_new] = answers->try_emplace({atom, key, of});
    if (is_new) answer->second = std::log2(std::max(1.0, static_cast<double>(ask(atom, key, of))));
    return answer->second;
  };
}

std::vector<Constraint> known_constraints(const Cqap& query, const Sizes& sizes,
                                          const PmtdSet& pmtds) {
  ConstraintList list(sizes.constants(query));
  for (int atom = 0; atom < std::ssize(query.atoms); ++atom) {
    check_interrupts();
    const VarSet vars = query.atoms[atom];
    if (vars.size() <= kMaxNarrowAtom) {
      add_narrow_atom(list, atom, vars, sizes);
      continue;
    }
    const double log_rows = sizes.log_degree(atom, {}, vars);
    list.add_degree(atom, {}, vars, log_rows);
    for (const Var v : vars) {
      list.add_degree(atom, VarSet(v), vars, sizes.log_degree(atom, VarSet(v), vars));
    }
    for (const VarSet key : split_keys(query, vars, pmtds)) {
      list.add_splits(atom, key, vars, log_rows);
    }
  }
  list.add_online_degree(kRequestAtom, {}, query.access, sizes.log_batch);
  if (sizes.log_batch_degree && *sizes.log_batch_degree < sizes.log_batch) {
    for (const Var v : query.access) {
      list.add_online_degree(kRequestAtom, VarSet(v), query.access, *sizes.log_batch_degree);
    }
  }
  return list.all();
}

}  // namespace cqap
