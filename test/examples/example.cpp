#include "examples/example.h"

#include <algorithm>

namespace cqap {

Example make_example(AnswerKind kind, const std::vector<std::vector<int>>& atoms,
                     const std::vector<int>& arguments, const std::vector<int>& outputs) {
  const bool counts = kind == AnswerKind::kCounts;
  Example example{{}, {Spelling::kDense}, std::vector<Bag>(atoms.size())};
  Definition& definition = example.definition;
  definition.cores.emplace_back().kind = kind;
  definition.domains = {Domain{}};
  definition.arguments.resize(arguments.size());
  example.core().output_domains.resize(outputs.size());
  Branch& branch = example.core().branches.emplace_back();
  int variables = 0;
  for (const std::vector<int>& atom : atoms) {
    const auto relation = static_cast<int>(definition.relations.size());
    definition.relations.push_back({std::vector<int>(atom.size())});
    branch.atoms.push_back({relation, atom, counts, {}, "r" + std::to_string(relation)});
    for (const int v : atom) variables = std::max(variables, v + 1);
  }
  for (int v = 0; v < variables; ++v) branch.variables.push_back({counts, "x" + std::to_string(v)});
  branch.arguments.assign(arguments.begin(), arguments.end());
  branch.outputs = outputs;
  return example;
}

std::vector<int> argument_domains(const Definition& definition) {
  std::vector<int> domains;
  domains.reserve(definition.arguments.size());
  for (const Argument& argument : definition.arguments) domains.push_back(argument.domain);
  return domains;
}

std::vector<std::vector<int>> path(int hops) {
  std::vector<std::vector<int>> atoms(hops);
  for (int i = 0; i < hops; ++i) atoms[i] = {i, i + 1};
  return atoms;
}

Bag skewed_rows(std::size_t width, int rows, int values, int power, Dice& dice) {
  Bag bag(rows, Tuple(width));
  for (Tuple& row : bag) {
    for (Code& code : row) code = dice.skewed(values, power);
  }
  return bag;
}

void fill_skewed(Example& example, int rows, int values, int power, Dice& dice) {
  for (std::size_t r = 0; r < example.relations.size(); ++r) {
    const std::size_t width = example.definition.relations[r].column_domains.size();
    example.relations[r] = skewed_rows(width, rows, values, power, dice);
  }
}

std::string to_string(const Tuple& tuple) {
  std::string text;
  for (const Code code : tuple) {
    text += text.empty() ? "" : ", ";
    text += code == kNull ? "NULL" : std::to_string(code);
  }
  return "(" + text + ")";
}

std::string to_string(const Example& example) {
  const AnswerKind kind = example.core().kind;
  std::string text = kind == AnswerKind::kExists ? "exists"
                     : kind == AnswerKind::kRows ? "rows"
                                                 : "counts";
  for (const Branch& branch : example.core().branches) {
    Tuple arguments;
    for (const std::optional<int>& v : branch.arguments) arguments.push_back(v.value_or(kNull));
    text += "\n  " + to_string(branch.outputs) + " given " + to_string(arguments) + " from";
    for (const Atom& atom : branch.atoms) {
      text += " r" + std::to_string(atom.relation) + to_string(atom.variables);
    }
  }
  Tuple sizes;
  for (const Bag& bag : example.relations) sizes.push_back(static_cast<int>(bag.size()));
  return text + "\n  with rows " + to_string(sizes);
}

}  // namespace cqap
