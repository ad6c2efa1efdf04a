#include "index/naive_statement.h"

#include <algorithm>
#include <utility>

#include "examples/speller.h"

namespace cqap {
namespace {

constexpr Code kUnbound = -1;
constexpr int kMostSteps = 12'000;

struct TooLarge {};

bool holds(std::int64_t a, Comparison comparison, std::int64_t b) {
  switch (comparison) {
    case Comparison::kLess:
      return a < b;
    case Comparison::kLessOrEqual:
      return a <= b;
    case Comparison::kEqual:
      return a == b;
    case Comparison::kGreaterOrEqual:
      return a >= b;
    case Comparison::kGreater:
      return a > b;
  }
  return false;
}

Tuple values_of(const Tuple& binding, const std::vector<int>& variables) {
  Tuple values;
  values.reserve(variables.size());
  for (const int v : variables) values.push_back(binding[v]);
  return values;
}

std::set<Code> first_column(const CoreRows& rows) {
  std::set<Code> codes;
  for (const auto& [row, totals] : rows) codes.insert(row.front());
  return codes;
}

}  // namespace

NaiveStatement::NaiveStatement(const Example& example) : example_(example) {
  for (std::size_t r = 0; r < example.relations.size(); ++r) {
    auto& columns = by_column_.emplace_back(example.definition.relations[r].column_domains.size());
    for (const Tuple& row : example.relations[r]) {
      for (std::size_t c = 0; c < row.size(); ++c) ++columns[c][row[c]][row];
    }
  }
}

std::optional<CoreRows> NaiveStatement::answer(const Core& core, const SetRequest& request) {
  request_ = &request;
  arguments_.clear();
  steps_ = 0;
  try {
    const std::vector<Argument>& declared = example_.definition.arguments;
    // A recursive core's answer is the argument that stands for it.
    for (int i = 0; core.kind == AnswerKind::kRows && std::cmp_less(i, declared.size()); ++i) {
      if (!declared[i].core || &example_.definition.cores[*declared[i].core] != &core) continue;
      CoreRows rows;
      for (const Code code : argument(i)) rows[{code}] = {1, {}};
      return rows;
    }
    return rows_of(core);
  } catch (const TooLarge&) {
    return {};
  }
}

const std::set<Code>& NaiveStatement::argument(int position) {
  if (const auto known = arguments_.find(position); known != arguments_.end()) return known->second;
  const Tuple& given = (*request_)[position];
  std::set<Code> codes = example_.definition.arguments[position].core
                             ? fixed_point(position)
                             : std::set<Code>(given.begin(), given.end());
  return arguments_[position] = std::move(codes);
}

Code NaiveStatement::single(int position) {
  return argument(position).empty() ? kNull : *argument(position).begin();
}

// A core that does not read its own answer is at its fixed point after the first turn.
std::set<Code> NaiveStatement::fixed_point(int position) {
  const Core& core = example_.definition.cores[*example_.definition.arguments[position].core];
  arguments_[position] = {};
  for (std::uint64_t round = 0; round <= core.max_rounds.value_or(round); ++round) {
    std::set<Code> next = first_column(rows_of(core));
    if (next == arguments_[position]) break;
    arguments_[position] = std::move(next);
  }
  return arguments_[position];
}

CoreRows NaiveStatement::rows_of(const Core& core) {
  CoreRows rows;
  for (const Branch& branch : core.branches) add_branch(core, branch, rows);
  std::erase_if(rows, [&](const auto& row) {
    return std::ranges::any_of(core.having, [&](const CountTest& test) {
      const Code code = single(test.argument);
      const int domain = example_.definition.arguments[test.argument].domain;
      return code == kNull || !holds(row.second.count, test.comparison, integer(domain, code));
    });
  });
  return rows;
}

void NaiveStatement::add_branch(const Core& core, const Branch& branch, CoreRows& rows) {
  std::vector<const Atom*> atoms;
  atoms.reserve(branch.atoms.size());
  for (const Atom& atom : branch.atoms) atoms.push_back(&atom);
  // Starting from the values of one argument spares most of the loops.
  Solutions solutions;
  Tuple binding(branch.variables.size(), kUnbound);
  const auto first = std::ranges::find_if(branch.arguments, [](auto v) { return v.has_value(); });
  if (first == branch.arguments.end()) {
    join(branch, atoms, binding, 1, solutions);
  } else {
    for (const Code code : argument(static_cast<int>(first - branch.arguments.begin()))) {
      binding[**first] = code;
      join(branch, atoms, binding, 1, solutions);
    }
  }
  std::set<Tuple> told_apart;
  for (const auto& [solution, copies] : solutions) {
    if (!meets_conditions(branch, solution)) continue;
    Tuple counted = solution;
    for (std::size_t v = 0; v < counted.size(); ++v) {
      if (!branch.variables[v].counted) counted[v] = kUnbound;
    }
    Totals& totals = rows[values_of(solution, branch.outputs)];
    if (core.kind != AnswerKind::kCounts) totals.count = 1;
    if (core.kind != AnswerKind::kCounts || !told_apart.insert(counted).second) continue;
    totals.count += copies;
    totals.aggregates.resize(core.aggregates.size());
    for (std::size_t a = 0; a < core.aggregates.size(); ++a) {
      aggregate(core.aggregates[a], solution[branch.aggregated[a]], copies, totals.aggregates[a]);
    }
  }
}

void NaiveStatement::join(const Branch& branch, std::vector<const Atom*> waiting,
                          const Tuple& binding, std::int64_t copies, Solutions& out) {
  if (!meets_arguments(branch, binding)) return;
  if (waiting.empty()) {
    out[binding] = copies;
    return;
  }
  const auto is_bound = [&](int v) { return binding[v] != kUnbound; };
  const auto next = std::ranges::max_element(
      waiting, {}, [&](const Atom* a) { return std::ranges::count_if(a->variables, is_bound); });
  const Atom& atom = **next;
  waiting.erase(next);
  const auto bound = std::ranges::find_if(atom.variables, is_bound);
  const bool all = bound == atom.variables.end();
  const auto& groups = by_column_[atom.relation][all ? 0 : bound - atom.variables.begin()];
  const auto [begin, end] =
      all ? std::pair(groups.begin(), groups.end()) : groups.equal_range(binding[*bound]);
  for (auto group = begin; group != end; ++group) {
    for (const auto& [row, times] : group->second) {
      if (++steps_ > kMostSteps) throw TooLarge{};
      Tuple longer = binding;
      bool agrees = true;
      for (std::size_t c = 0; c < row.size(); ++c) {
        const int v = atom.variables[c];
        agrees = agrees && (!is_bound(v) || binding[v] == row[c]);
        longer[v] = row[c];
      }
      if (agrees) join(branch, waiting, longer, copies * (atom.counts_duplicates ? times : 1), out);
    }
  }
}

bool NaiveStatement::meets_arguments(const Branch& branch, const Tuple& binding) {
  for (int i = 0; std::cmp_less(i, branch.arguments.size()); ++i) {
    const Code code = branch.arguments[i] ? binding[*branch.arguments[i]] : kUnbound;
    if (code != kUnbound && (code == kNull || !argument(i).contains(code))) return false;
  }
  return true;
}

bool NaiveStatement::meets_conditions(const Branch& branch, const Tuple& binding) {
  for (const Exclusion& exclusion : branch.exclusions) {
    const std::set<Code>& set = argument(exclusion.argument);
    const Code code = binding[exclusion.variable];
    if (code != kNull && set.contains(code)) return false;
    if (exclusion.null_rejects && !set.empty() && (code == kNull || set.contains(kNull)))
      return false;
  }
  for (const Range& range : branch.ranges) {
    for (const Range::Bound& bound : range.bounds) {
      const Code left = binding[bound.variable];
      const Code right = single(bound.argument);
      if (left == kNull || right == kNull) return false;
      if (left == right && &bound != &range.bounds.back()) continue;
      if (!holds(left, bound.comparison, right)) return false;
      break;
    }
  }
  return true;
}

void NaiveStatement::aggregate(const Aggregate& aggregate, Code code, std::int64_t count,
                               std::optional<Int128>& state) const {
  using enum Aggregate::Function;
  if (aggregate.function == kCount) state = state.value_or(0) + (code == kNull ? 0 : count);
  if (code == kNull) return;
  if (aggregate.function == kSum)
    state = state.value_or(0) + Int128{integer(aggregate.domain, code)} * count;
  if (aggregate.function == kMin) state = std::min<Int128>(state.value_or(code), code);
  if (aggregate.function == kMax) state = std::max<Int128>(state.value_or(code), code);
}

std::int64_t NaiveStatement::integer(int domain, Code code) const {
  std::vector<Value> values;
  Speller(example_).spell({code}, {domain}, values);
  return values.front().integer;
}

}  // namespace cqap
