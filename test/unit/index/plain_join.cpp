#include "index/plain_join.h"

#include <algorithm>
#include <set>
#include <utility>

namespace cqap {
namespace {

constexpr Code kUnbound = -1;
constexpr int kMostSteps = 30'000;

bool has(const std::vector<int>& list, int item) { return std::ranges::count(list, item) > 0; }

Tuple values_of(const Tuple& binding, const std::vector<int>& variables) {
  Tuple values;
  values.reserve(variables.size());
  for (const int v : variables) values.push_back(binding[v]);
  return values;
}

void assign(Tuple& binding, const Atom& atom, const Tuple& row) {
  for (std::size_t c = 0; c < row.size(); ++c) binding[atom.variables[c]] = row[c];
}

// Nothing if the arguments alone empty the branch.
std::optional<Tuple> bind_request(const Branch& branch, const Tuple& request) {
  Tuple binding(branch.variables.size(), kUnbound);
  for (std::size_t i = 0; i < request.size(); ++i) {
    if (!branch.arguments[i]) continue;
    Code& code = binding[*branch.arguments[i]];
    if (request[i] == kNull || (code != kUnbound && code != request[i])) return {};
    code = request[i];
  }
  return binding;
}

}  // namespace

PlainJoin::PlainJoin(const Example& example) : counts_(example.core().kind == AnswerKind::kCounts) {
  for (const Branch& branch : example.core().branches) {
    pipelines_.push_back(prepare(example, branch));
  }
}

PlainJoin::Pipeline PlainJoin::prepare(const Example& example, const Branch& branch) {
  const bool counts = example.core().kind == AnswerKind::kCounts;
  Pipeline pipeline{
      &branch, counts && std::ranges::all_of(branch.variables, &Variable::counted), {}};
  std::set<int> bound;
  for (const std::optional<int>& v : branch.arguments) bound.insert(v.value_or(kUnbound));
  const auto is_bound = [&](int v) { return bound.contains(v); };
  std::vector<const Atom*> waiting;
  waiting.reserve(branch.atoms.size());
  for (const Atom& atom : branch.atoms) waiting.push_back(&atom);
  while (!waiting.empty()) {
    const auto next = std::ranges::max_element(
        waiting, {}, [&](const Atom* a) { return std::ranges::count_if(a->variables, is_bound); });
    Stage& stage = pipeline.stages.emplace_back();
    stage.atom = *next;
    waiting.erase(next);
    std::ranges::copy_if(stage.atom->variables, std::back_inserter(stage.key), is_bound);
    Tuple binding(branch.variables.size());
    for (const Tuple& row : example.relations[stage.atom->relation]) {
      assign(binding, *stage.atom, row);
      ++stage.rows[values_of(binding, stage.key)][row];
    }
    for (const int v : stage.atom->variables) {
      bound.insert(v);
      const bool needed =
          has(branch.outputs, v) || (counts && !pipeline.sums && branch.variables[v].counted) ||
          std::ranges::any_of(waiting, [v](const Atom* a) { return has(a->variables, v); });
      if (!needed) stage.forgotten_afterwards.push_back(v);
    }
  }
  return pipeline;
}

std::optional<Result> PlainJoin::run(const Pipeline& pipeline, const Tuple& binding) const {
  Result bindings{{binding, 1}};
  int steps = 0;
  for (const Stage& stage : pipeline.stages) {
    Result joined;
    for (const auto& [before, ways] : bindings) {
      const auto matches = stage.rows.find(values_of(before, stage.key));
      if (matches == stage.rows.end()) continue;
      Tuple after = before;
      for (const auto& [row, copies] : matches->second) {
        if (++steps > kMostSteps) return {};
        assign(after, *stage.atom, row);
        for (const int v : stage.forgotten_afterwards) after[v] = kUnbound;
        std::int64_t& total = joined[after];
        total = (pipeline.sums ? total : 0) +
                ways * (counts_ && stage.atom->counts_duplicates ? copies : 1);
      }
    }
    bindings = std::move(joined);
  }
  return bindings;
}

std::optional<Result> PlainJoin::answer(const Tuple& request) const {
  Result result;
  for (const Pipeline& pipeline : pipelines_) {
    const std::optional<Tuple> start = bind_request(*pipeline.branch, request);
    if (!start) continue;
    const std::optional<Result> bindings = run(pipeline, *start);
    if (!bindings) return {};
    for (const auto& [binding, ways] : *bindings) {
      std::int64_t& total = result[values_of(binding, pipeline.branch->outputs)];
      total = counts_ ? total + ways : 1;
    }
  }
  return result;
}

}  // namespace cqap
