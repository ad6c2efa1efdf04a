#include "panda/stored_plan.h"

#include <cmath>
#include <utility>

#include "store/archive.h"

namespace cqap {

void transfer(auto& archive, PmtdNode& n) { archive(n.view, n.stored, n.parent); }
void transfer(auto& archive, Pmtd& p) { archive(p.nodes); }
void transfer(auto& archive, Measure& m) { archive(m.kind, m.atom, m.key, m.of); }
void transfer(auto& archive, Step& s) { archive(s.op, s.vars, s.input, s.measure, s.other, s.key); }
void transfer(auto& archive, Proof& p) {
  archive(p.stored_targets, p.online_targets, p.log_cost, p.stored_steps, p.online_steps);
}
void transfer(auto& archive, Rule& r) { archive(r.proofs, r.description); }
void transfer(auto& archive, Plan& p) { archive(p.pmtds, p.rules, p.steps); }

namespace {

// A placeholder is one of these, then a letter that gives the number.
constexpr char kVariableMark = '\1';
constexpr char kAtomMark = '\2';

void expect(bool holds) {
  if (!holds) throw_damaged("The stored plan does not fit the index's query.");
}

bool is_step(int step, std::size_t end) { return step >= kUnitStep && std::cmp_less(step, end); }

void check(const Pmtd& pmtd, const Cqap& query) {
  expect(!pmtd.nodes.empty() && pmtd.nodes.size() <= 2 * std::size_t{kMaxVariables} + 1);
  for (int n = 0; std::cmp_less(n, pmtd.nodes.size()); ++n) {
    const PmtdNode& node = pmtd.nodes[n];
    expect(query.all().contains(node.view));
    expect(n == 0 ? node.parent == -1 : node.parent >= 0 && node.parent < n);
  }
}

void check(const Step& step, std::size_t position, const Cqap& query) {
  expect(is_step(step.input, position) && is_step(step.other, position));
  expect(step.op <= Step::Op::kMarginal && query.all().contains(step.vars));
  if (step.op != Step::Op::kJoinMeasure) return;
  const Measure& measure = step.measure;
  expect(measure.atom >= kRequestAtom && std::cmp_less(measure.atom, query.atoms.size()));
  expect(measure.kind <= Measure::Kind::kFanout && measure.of.contains(measure.key));
}

void check(const Plan& plan, const Cqap& query) {
  for (const Pmtd& pmtd : plan.pmtds) check(pmtd, query);
  for (std::size_t s = 0; s < plan.steps.size(); ++s) check(plan.steps[s], s, query);
  for (const Rule& rule : plan.rules) {
    for (const Proof& proof : rule.proofs) {
      for (const int step : proof.stored_steps) expect(is_step(step, plan.steps.size()));
      for (const int step : proof.online_steps) expect(is_step(step, plan.steps.size()));
    }
  }
}

}  // namespace

Names placeholder_names(const Join& join) {
  Names names;
  for (std::size_t v = 0; v < join.variables.size(); ++v) {
    names.variables.push_back({kVariableMark, static_cast<char>('a' + v)});
  }
  for (std::size_t a = 0; a < join.atoms.size(); ++a) {
    names.atoms.push_back({kAtomMark, static_cast<char>('a' + a)});
  }
  return names;
}

std::string with_real_names(const std::string& text, const Join& join) {
  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != kVariableMark && text[at] != kAtomMark) {
      result += text[at];
      continue;
    }
    const bool is_variable = text[at] == kVariableMark;
    const auto position = static_cast<std::size_t>(text[++at] - 'a');
    expect(position < (is_variable ? join.variables.size() : join.atoms.size()));
    result += is_variable ? join.variables[position].name : join.atoms[position].name;
  }
  return result;
}

void write_plan(Plan plan, AreaWriter& writer, BranchManifest& branch) {
  ArchiveWriter archive;
  archive(plan);
  branch.plan = writer.write(archive.words());
  branch.plan_words = static_cast<Word>(archive.words().size());
}

Plan read_plan(Pages& input, const BranchManifest& branch, const Cqap& query) {
  ArchiveReader archive({input.words(branch.plan, branch.plan_words), branch.plan_words});
  Plan plan;
  archive(plan);
  check(plan, query);
  return plan;
}

std::vector<std::string> describe_branch(const Join& join, const BranchManifest& branch,
                                         Pages& input) {
  const Names names = placeholder_names(join);
  std::vector<std::string> lines{"Query: " + describe_query(join.query, names)};
  for (std::string& line : describe_plan(read_plan(input, branch, join.query), names)) {
    lines.push_back(std::move(line));
  }
  const double limit = std::min(std::floor(branch.limit * (1 + 1e-6)), 9e18);
  lines.push_back("T: " + std::to_string(static_cast<std::int64_t>(limit)));
  lines.emplace_back(branch.sizes.empty() ? "S-views: none" : "S-views:");
  for (const ViewSize& size : branch.sizes) {
    lines.push_back("  " + describe_view(size.view, true, names) + ": " +
                    std::to_string(size.rows) + " rows, " + std::to_string(size.bytes) + " bytes");
  }
  for (std::string& line : lines) line = with_real_names(line, join);
  return lines;
}

}  // namespace cqap
