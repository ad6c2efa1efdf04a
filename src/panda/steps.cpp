#include "panda/steps.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace cqap {
namespace {

// Stored lists have their columns in the table's order, which may not be the variables'.
class ColumnOrder {
 public:
  ColumnOrder(const JoinAtom& atom, ColumnSet columns) {
    for (const Var column : columns) numbers_.push_back(number(atom.variables[number(column)]));
  }
  std::size_t size() const { return numbers_.size(); }
  void gather(const Binding& binding, Id* row) const {
    for (const int n : numbers_) *row++ = binding[n];
  }
  void scatter(const Id* row, Binding& binding) const {
    for (const int n : numbers_) binding[n] = *row++;
  }

 private:
  std::vector<int> numbers_;
};

// The weights of rows, summed for each value of some of their variables.
struct Totals {
  VarSet vars;
  RowSet keys{static_cast<std::size_t>(vars.size())};
  Buffer<double> sums{};

  // Returns the number of the row's key.
  Word add(const WeightedRows& table, std::size_t row) {
    Binding binding{};
    Binding key;
    scatter(table.rows[row], table.vars, binding);
    gather(binding, vars, key.data());
    const Word position = keys.add(key.data());
    sums.resize(keys.size());
    sums[position] += table.weights[row];
    return position;
  }
};

AtomSet atoms_within(const Cqap& query, VarSet vars) {
  AtomSet atoms;
  for (std::size_t a = 0; a < query.atoms.size(); ++a) atoms[a] = vars.contains(query.atoms[a]);
  atoms[kRequestBit] = vars.contains(query.access);
  return atoms;
}

}  // namespace

Grouping grouping_of(const Join& join, const Measure& measure) {
  const JoinAtom& atom = join.atoms[measure.atom];
  return {atom.table, atom.columns(measure.key), atom.columns(measure.of)};
}

std::vector<int> steps_behind(const Plan& plan, const std::vector<int>& roots) {
  std::set<int> found(roots.begin(), roots.end());
  for (int step = static_cast<int>(plan.steps.size()) - 1; step >= 0; --step) {
    if (found.contains(step)) found.insert({plan.steps[step].input, plan.steps[step].other});
  }
  found.erase(kUnitStep);
  return {found.begin(), found.end()};
}

std::vector<int> online_targets(const Plan& plan) {
  std::set<int> targets;
  for (const Rule& rule : plan.rules) {
    for (const Proof& proof : rule.proofs) {
      targets.insert(proof.online_steps.begin(), proof.online_steps.end());
    }
  }
  return {targets.begin(), targets.end()};
}

std::vector<AtomSet> unchecked_atoms(const Plan& plan, const Cqap& query) {
  std::vector<AtomSet> sure;
  std::vector<AtomSet> unchecked;
  for (const Step& step : plan.steps) {
    AtomSet atoms = step.input == kUnitStep ? AtomSet() : sure[step.input];
    if (step.op == Step::Op::kJoinGiven && step.other != kUnitStep) atoms |= sure[step.other];
    if (step.op == Step::Op::kJoinMeasure && step.measure.kind == Measure::Kind::kFanout) {
      const bool request = step.measure.atom == kRequestAtom;
      if (step.measure.of == (request ? query.access : query.atoms[step.measure.atom])) {
        atoms.set(request ? kRequestBit : step.measure.atom);
      }
    }
    sure.push_back(atoms & atoms_within(query, step.vars));
    unchecked.push_back(~atoms & atoms_within(query, step.vars));
  }
  return unchecked;
}

void WeightedRows::add(const Binding& binding, double weight) {
  Binding row;
  gather(binding, vars, row.data());
  rows.add(row.data());
  weights.push_back(weight);
}

const WeightedRows& StepRunner::run(int step) {
  if (const auto known = done_.find(step); known != done_.end()) return known->second;
  WeightedRows out;
  if (step == kUnitStep) {
    out.add({}, 1);
    return done_[step] = std::move(out);
  }
  const Step& recipe = plan_.steps[step];
  const WeightedRows& input = run(recipe.input);
  out = {recipe.vars, Rows(recipe.vars.size()), {}};
  if (input.rows.empty()) return done_[step] = std::move(out);
  if (recipe.op == Step::Op::kMarginal) {
    out = marginal(input, recipe.vars);
  } else if (recipe.op == Step::Op::kJoinGiven) {
    join_given(input, run(recipe.other), recipe.key, out);
  } else if (recipe.measure.atom == kRequestAtom) {
    join_request(input, recipe.measure, out);
  } else if (recipe.measure.kind == Measure::Kind::kShare) {
    join_share(input, recipe.measure, out);
  } else {
    join_fanout(input, recipe.measure, out);
  }
  return done_[step] = std::move(out);
}

// Extends each row by its group in an atom, whose members share the row's weight equally.
void StepRunner::join_fanout(const WeightedRows& input, const Measure& measure, WeightedRows& out) {
  Pages* pages = nullptr;
  const InputIndex& index = source_.index(grouping_of(join_, measure), pages);
  const ColumnOrder key_order(join_.atoms[measure.atom], index.grouping.key);
  const ColumnOrder added(join_.atoms[measure.atom], index.grouping.of - index.grouping.key);
  const CacheScope cache;
  Binding binding{};
  // The group that a row joins with, unless that would leave it too light.
  const auto group_of = [&](std::size_t row) {
    cache.relieve();
    scatter(input.rows[row], input.vars, binding);
    Binding key;
    key_order.gather(binding, key.data());
    const Entry entry = index.lists.find(*pages, key.data());
    return entry.count() > 0 && input.weights[row] / entry.count() >= least_weight_ ? entry
                                                                                    : Entry();
  };
  // A build tries many limits under which a step is too large. Adding up the sizes of the groups
  // shows that sooner than making the rows would.
  std::uint64_t foreseen = 0;
  for (std::size_t row = 0; requests_.empty() && row < input.rows.size(); ++row) {
    check_interrupts_at(row);
    work_.require(foreseen += group_of(row).count());
  }
  for (std::size_t row = 0; row < input.rows.size(); ++row) {
    work_.spend(1);
    const Entry entry = group_of(row);
    if (entry.count() == 0) continue;
    const double weight = input.weights[row] / entry.count();
    const auto emit = [&](const Id* values) {
      check_interrupts_at(out.rows.size());
      added.scatter(values, binding);
      out.add(binding, weight);
    };
    if (added.size() == 1) {
      const IdSet set = entry.set(*pages);
      work_.spend(std::max(set.count, set.bitmap_words));
      set.for_each([&](Id id) { emit(&id); });
    } else {
      work_.spend(entry.count());
      const std::span<const Word> rows = entry.rows(*pages, added.size());
      for (std::size_t at = 0; at < rows.size(); at += added.size()) emit(&rows[at]);
    }
  }
}

// Extends each row by each key of an atom, in proportion to that key's share of the atom's rows.
// Keys come by falling degree, so the first that is too light ends the row.
void StepRunner::join_share(const WeightedRows& input, const Measure& measure, WeightedRows& out) {
  Pages* pages = nullptr;
  const Ranking& ranking = source_.ranking(grouping_of(join_, measure), pages);
  const ColumnOrder added(join_.atoms[measure.atom], ranking.grouping.key);
  Binding binding{};
  for (std::size_t row = 0; row < input.rows.size(); ++row) {
    scatter(input.rows[row], input.vars, binding);
    for (Word rank = 0; rank < ranking.by_rank.size; ++rank) {
      work_.spend(1);
      const Word* const record = ranking.by_rank.record(*pages, rank);
      const double weight =
          input.weights[row] * record[added.size()] / static_cast<double>(ranking.rows);
      if (weight < least_weight_) break;
      added.scatter(record, binding);
      out.add(binding, weight);
    }
  }
}

// As those two, where the atom is the access request.
void StepRunner::join_request(const WeightedRows& input, const Measure& measure,
                              WeightedRows& out) {
  WeightedRows all{join_.query.access, requests_, Buffer<double>(requests_.size())};
  WeightedRows even = marginal(all, measure.of);
  std::ranges::fill(even.weights, 1.0 / static_cast<double>(even.rows.size()));
  if (measure.kind == Measure::Kind::kShare) {
    join_given(input, marginal(even, measure.key), {}, out);
  } else {
    join_given(input, even, measure.key, out);
  }
}

// Extends each row by the rows of `other` that agree with it on `key`, weighted given that key.
void StepRunner::join_given(const WeightedRows& input, const WeightedRows& other, VarSet key,
                            WeightedRows& out) {
  // Lay out `other` by key, and within a key heaviest first, so that a join can stop early.
  Totals totals{key};
  Buffer<Word> group(other.rows.size());
  for (std::size_t row = 0; row < other.rows.size(); ++row) {
    work_.spend(2);
    group[row] = totals.add(other, row);
  }
  Buffer<Word> order(other.rows.size());
  std::iota(order.begin(), order.end(), Word{0});
  std::size_t comparisons = 0;
  std::ranges::sort(order, [&](Word a, Word b) {
    check_interrupts_at(comparisons++);
    return group[a] != group[b] ? group[a] < group[b] : other.weights[a] > other.weights[b];
  });
  Buffer<std::size_t> starts(totals.keys.size());
  for (std::size_t at = order.size(); at-- > 0;) starts[group[order[at]]] = at;

  Binding binding{};
  Binding key_row;
  for (std::size_t row = 0; row < input.rows.size(); ++row) {
    work_.spend(1);
    scatter(input.rows[row], input.vars, binding);
    gather(binding, key, key_row.data());
    const Word found = totals.keys.find(key_row.data());
    if (found == RowSet::kAbsent) continue;
    const double scale = input.weights[row] / (key.empty() ? 1 : totals.sums[found]);
    for (std::size_t at = starts[found]; at < order.size() && group[order[at]] == found; ++at) {
      const double weight = scale * other.weights[order[at]];
      if (weight < least_weight_) break;
      work_.spend(1);
      scatter(other.rows[order[at]], other.vars, binding);
      out.add(binding, weight);
    }
  }
}

WeightedRows StepRunner::marginal(const WeightedRows& input, VarSet vars) {
  Totals totals{vars};
  for (std::size_t row = 0; row < input.rows.size(); ++row) {
    work_.spend(1);
    totals.add(input, row);
  }
  return {vars, totals.keys.rows(), std::move(totals.sums)};
}

}  // namespace cqap
