#include "answer/description.h"

#include <algorithm>
#include <utility>

#include "panda/stored_plan.h"

namespace cqap {
namespace {

// The guesses of PostgreSQL's planner: for the length of an array that it cannot see, for the
// rounds of a recursion, and for the share of rows that an inequality keeps.
constexpr double kUsualSetSize = 10;
constexpr double kUsualRounds = 10;
constexpr double kRangeShare = 1.0 / 3;

using Lines = std::vector<std::string>;

// A title is worth its line only among several.
void append(Lines& lines, const std::string& title, std::size_t position, std::size_t count,
            const Lines& body) {
  if (count > 1) lines.push_back(title + " " + std::to_string(position + 1) + ":");
  for (const std::string& line : body) lines.push_back((count > 1 ? "  " : "") + line);
}

void append_names(Lines& lines, const std::string& title, const Branch& branch,
                  const std::vector<int>& variables) {
  std::string names;
  for (const int variable : variables) {
    names += (names.empty() ? "" : ", ") + branch.variables[variable].name;
  }
  if (!variables.empty()) lines.push_back(title + ": " + names);
}

Lines lines_of(Generation& generation, const IdBranch& branch) {
  Lines lines{"Recursive step: direct search, with no stored view and no bound"};
  if (branch.planned) {
    lines = describe_branch(branch.join, generation.manifest.branches[*branch.planned],
                            generation.input_pages);
  }
  const Branch& source = *branch.source;
  std::vector<int> excluded;
  excluded.reserve(source.exclusions.size());
  for (const Exclusion& exclusion : source.exclusions) excluded.push_back(exclusion.variable);
  append_names(lines, "Exclusions", source, excluded);
  std::vector<int> bounded;
  for (const Range& range : source.ranges) {
    for (const Range::Bound& bound : range.bounds) bounded.push_back(bound.variable);
  }
  append_names(lines, "Ranges", source, bounded);
  append_names(lines, "Aggregates", source, source.aggregated);
  if (const std::optional<Summary>& summary = branch.join.summary) {
    lines.emplace_back(summary->best_rows ? "A heavy request stores its best rows by count"
                                          : "A heavy request stores its aggregates");
  }
  return lines;
}

double rows_of(const Generation& generation, const IdBranch& branch) {
  double rows = generation.manifest.branches[*branch.planned].mean_rows;
  for (const Var v : branch.join.query.access - branch.single) {
    const int position = branch.join.variables[number(v)].arguments.front().front();
    const std::optional<int> source = generation.definition.arguments[position].core;
    rows *= source ? expected_rows(generation, *source) : kUsualSetSize;
  }
  for (std::size_t i = 0; i < branch.source->ranges.size(); ++i) rows *= kRangeShare;
  double most = 1;
  for (const Var v : branch.groups) most *= generation.values.size(branch.join.domain(v));
  return std::min(rows, most);
}

}  // namespace

std::vector<std::string> describe(Generation& generation) {
  const std::vector<std::vector<IdBranch>>& cores = generation.shape.cores;
  if (cores.empty()) return {"Query: no join is indexed"};
  Lines lines;
  for (std::size_t c = 0; c < cores.size(); ++c) {
    Lines of_core;
    if (cores[c].empty()) of_core.emplace_back("Query: always empty");
    for (std::size_t b = 0; b < cores[c].size(); ++b) {
      append(of_core, "Branch", b, cores[c].size(), lines_of(generation, cores[c][b]));
    }
    append(lines, "Core", c, cores.size(), of_core);
  }
  return lines;
}

double expected_rows(const Generation& generation, int core) {
  double rows = 0;
  double rounds = 1;
  for (const IdBranch& branch : generation.shape.cores[core]) {
    if (branch.planned) {
      rows += rows_of(generation, branch);
    } else {
      rounds = kUsualRounds;
    }
  }
  return generation.definition.cores[core].output_domains.empty() ? 1 : rows * rounds;
}

}  // namespace cqap
