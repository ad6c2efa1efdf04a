#include "index/random_example.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace cqap {
namespace {

constexpr int kMostVariables = 6;

// The hypergraph of a branch.
struct Skeleton {
  int variables = 0;
  std::vector<std::vector<int>> atoms;
  std::vector<int> access;
};

// The shapes whose plans store the most kinds of view.
Skeleton classic_skeleton(Dice& dice) {
  const int form = dice.below(6);
  if (form < 3) {
    const int hops = dice.pick({2, 3, 3, 3, 4});
    return {hops + 1, path(hops), {0, hops}};
  }
  if (form == 3) {
    const int length = dice.between(3, 4);
    Skeleton cycle{length, path(length - 1), {0, 2}};
    cycle.atoms.push_back({length - 1, 0});
    cycle.access.resize(dice.pick({1, 2, 2}));
    return cycle;
  }
  const int sets = dice.between(2, 3);
  Skeleton star{sets + 1, {}, {}};
  for (int v = 0; v < sets; ++v) {
    star.atoms.push_back({v, sets});
    star.access.push_back(v);
  }
  if (form == 5) star.atoms.push_back({sets, star.variables++});
  return star;
}

Skeleton any_skeleton(Dice& dice) {
  Skeleton skeleton{dice.between(1, kMostVariables), {}, {}};
  skeleton.atoms.resize(dice.between(1, std::min(skeleton.variables + 1, 5)));
  for (int v = 0; v < skeleton.variables; ++v) {
    skeleton.atoms[v % skeleton.atoms.size()].push_back(v);
    if (dice.one_in(3)) skeleton.access.push_back(v);
  }
  for (std::vector<int>& atom : skeleton.atoms) {
    const auto width =
        static_cast<std::size_t>(std::min(dice.pick({1, 2, 2, 2, 2, 3, 3, 4}), skeleton.variables));
    while (atom.size() < width) {
      const int v = dice.below(skeleton.variables);
      if (std::ranges::count(atom, v) == 0) atom.push_back(v);
    }
  }
  return skeleton;
}

// A classic one, often with a further atom across it or a third column in one of its own.
Skeleton crossed_skeleton(Dice& dice) {
  Skeleton skeleton = classic_skeleton(dice);
  if (dice.one_in(3)) skeleton.atoms.push_back({dice.below(skeleton.variables)});
  std::vector<int>& atom = dice.one_in(2) ? skeleton.atoms.back() : skeleton.atoms.front();
  const int v = dice.below(skeleton.variables);
  if ((atom.size() == 1 || dice.one_in(3)) && std::ranges::count(atom, v) == 0) atom.push_back(v);
  return skeleton;
}

// Makes a variable one half of a composite key.
void add_twin(Skeleton& skeleton, Dice& dice) {
  const int v = dice.below(skeleton.variables);
  for (std::vector<int>& atom : skeleton.atoms) {
    if (std::ranges::count(atom, v) > 0) atom.push_back(skeleton.variables);
  }
  if (std::ranges::count(skeleton.access, v) > 0) skeleton.access.push_back(skeleton.variables);
  ++skeleton.variables;
}

Skeleton small_skeleton(Dice& dice) {
  Skeleton skeleton = dice.one_in(3) ? classic_skeleton(dice) : any_skeleton(dice);
  if (skeleton.variables < kMostVariables && dice.one_in(5)) add_twin(skeleton, dice);
  if (dice.one_in(8)) skeleton.atoms.push_back({dice.below(skeleton.variables)});
  if (dice.one_in(15)) skeleton.atoms.emplace_back();
  if (!skeleton.access.empty() && dice.one_in(12)) skeleton.access.push_back(skeleton.access[0]);
  for (std::vector<int>& atom : skeleton.atoms) dice.shuffle(atom);
  dice.shuffle(skeleton.access);
  return skeleton;
}

class Drafter {
 public:
  Drafter(Dice& dice, int domains)
      : dice_(dice), definition_(example_.definition), core_(definition_.cores.emplace_back()) {
    core_.kind = dice.pick({AnswerKind::kExists, AnswerKind::kRows, AnswerKind::kRows,
                            AnswerKind::kExists, AnswerKind::kCounts});
    for (int d = 0; d < domains; ++d) add_domain();
  }

  // The first branch sets the arguments and outputs. A later one is left out if it cannot match.
  void add_branch(const Skeleton& skeleton, int most_outputs) {
    domains_.resize(skeleton.variables);
    for (int& domain : domains_) domain = dice_.below(definition_.domains.size());
    Branch branch;
    if (core_.branches.empty()) {
      choose_signature(skeleton, most_outputs, branch);
    } else if (!match_signature(skeleton, branch)) {
      return;
    }
    const bool counts = core_.kind == AnswerKind::kCounts;
    const bool counts_all = counts && !dice_.one_in(2);
    for (int v = 0; v < skeleton.variables; ++v) {
      branch.variables.push_back({counts && dice_.one_in(2), "x" + std::to_string(v)});
    }
    for (const std::vector<int>& variables : skeleton.atoms) {
      const bool duplicates = counts_all || (counts && dice_.one_in(4));
      branch.atoms.push_back({relation_for(variables), variables, duplicates, {}, "r"});
      for (const int v : variables) branch.variables[v].counted |= duplicates;
    }
    core_.branches.push_back(std::move(branch));
  }

  Example& example() { return example_; }

 private:
  void add_domain() {
    const Spelling spelling = dice_.pick({Spelling::kDense, Spelling::kDense, Spelling::kSparse,
                                          Spelling::kText, Spelling::kCaseless});
    example_.spellings.push_back(spelling);
    const DomainKind kind = spelling == Spelling::kText       ? DomainKind::kBytes
                            : spelling == Spelling::kCaseless ? DomainKind::kCustom
                                                              : DomainKind::kInteger;
    definition_.domains.push_back({kind, dice_.one_in(2)});
  }

  void choose_signature(const Skeleton& skeleton, int most_outputs, Branch& branch) {
    for (const int v : skeleton.access) {
      branch.arguments.emplace_back(v);
      definition_.arguments.push_back({domains_[v], {}});
    }
    if (core_.kind == AnswerKind::kExists) return;
    const int fewest = core_.kind == AnswerKind::kRows ? 1 : 0;
    for (int n = dice_.one_in(2) ? 1 : dice_.between(fewest, most_outputs); n > 0; --n) {
      int v = dice_.below(skeleton.variables);
      if (std::ranges::count(skeleton.access, v) > 0) v = dice_.below(skeleton.variables);
      branch.outputs.push_back(v);
      core_.output_domains.push_back(domains_[v]);
    }
    if (branch.outputs.size() == 1 && definition_.domains[core_.output_domains[0]].ordered) {
      core_.order = {{0}};
    }
  }

  bool match_signature(const Skeleton& skeleton, Branch& branch) {
    for (const int domain : argument_domains(definition_)) {
      const std::size_t i = branch.arguments.size();
      const bool fits = i < skeleton.access.size() && domains_[skeleton.access[i]] == domain;
      branch.arguments.push_back(fits ? std::optional(skeleton.access[i]) : std::nullopt);
    }
    std::vector<int> order(skeleton.variables);
    std::iota(order.begin(), order.end(), 0);
    for (const int domain : core_.output_domains) {
      dice_.shuffle(order);
      const auto v = std::ranges::find(order, domain, [this](int n) { return domains_[n]; });
      if (v == order.end()) return false;
      branch.outputs.push_back(*v);
    }
    return true;
  }

  // Often one that is there already, which makes a self-join.
  int relation_for(const std::vector<int>& variables) {
    std::vector<int> columns;
    columns.reserve(variables.size());
    for (const int v : variables) columns.push_back(domains_[v]);
    std::vector<Relation>& relations = definition_.relations;
    auto found = std::ranges::find(relations, columns, &Relation::column_domains);
    if (found == relations.end() || dice_.one_in(2)) {
      found = relations.insert(relations.end(), {std::move(columns)});
    }
    return static_cast<int>(found - relations.begin());
  }

  Dice& dice_;
  Example example_;
  Definition& definition_;
  Core& core_;
  std::vector<int> domains_;  // by variable of the branch at hand
};

// Each column has its own skew, and its own popular values.
Bag random_bag(std::size_t width, int rows, int values, Dice& dice) {
  Bag bag(rows, Tuple(width));
  for (std::size_t c = 0; c < width; ++c) {
    const int power = dice.pick({1, 2, 3, 3, 5});
    const int shift = dice.one_in(4) ? dice.below(values) : 0;
    const bool nulls = dice.one_in(5);
    for (Tuple& row : bag) {
      row[c] = nulls && dice.one_in(12) ? kNull : (dice.skewed(values, power) + shift) % values;
    }
  }
  return bag;
}

Code random_code(const Bag& bag, std::size_t column, Dice& dice) {
  if (bag.empty() || dice.one_in(25)) return dice.one_in(3) ? kNull : dice.skewed(100'000, 8);
  return dice.pick(bag)[column];
}

}  // namespace

Example small_example(Dice& dice) {
  Drafter drafter(dice, dice.pick({1, 1, 2, 3}));
  for (int n = dice.pick({1, 1, 1, 1, 2, 3}); n > 0; --n)
    drafter.add_branch(small_skeleton(dice), 4);
  Example example = drafter.example();
  if (dice.one_in(100)) example.core().branches.clear();
  const int values = dice.pick({2, 5, 10, 20, 40, 80});
  for (const Relation& relation : example.definition.relations) {
    const int rows = dice.one_in(40) ? 0 : dice.between(1, 6 * values);
    example.relations.push_back(random_bag(relation.column_domains.size(), rows, values, dice));
  }
  return example;
}

Example large_example(Dice& dice) {
  Drafter drafter(dice, 1);
  for (int n = dice.one_in(8) ? 2 : 1; n > 0; --n) drafter.add_branch(classic_skeleton(dice), 2);
  Example example = drafter.example();
  const int values = dice.pick({200, 500, 1500});
  for (const Relation& relation : example.definition.relations) {
    const int rows = dice.between(1500, 4000);
    example.relations.push_back(random_bag(relation.column_domains.size(), rows, values, dice));
  }
  return example;
}

Example intricate_example(Dice& dice) {
  Drafter drafter(dice, 1);
  drafter.example().core().kind = dice.pick({AnswerKind::kExists, AnswerKind::kRows});
  drafter.add_branch(dice.one_in(4) ? any_skeleton(dice) : crossed_skeleton(dice), 3);
  Example example = drafter.example();
  const int values = dice.pick({15, 40, 100});
  for (const Relation& relation : example.definition.relations) {
    const int rows = dice.between(2 * values, 4 * values);
    example.relations.push_back(random_bag(relation.column_domains.size(), rows, values, dice));
  }
  return example;
}

BuildOptions random_options(const Example& example, Dice& dice) {
  std::uint64_t rows = 1;
  for (const Bag& bag : example.relations) rows = std::max<std::uint64_t>(rows, bag.size());
  BuildOptions options;
  if (dice.one_in(2)) {
    options.budget.blocks = dice.pick({0, 1, 1, 2, 4, 16, 64});
  } else {
    options.budget.rows = rows * dice.pick({1, 4, 16, 64, 256}) / 16;
  }
  if (dice.one_in(5)) {
    options.batch_size = dice.pick({2, 10, 100});
    if (dice.one_in(2)) options.batch_degree = dice.between(1, 2);
  }
  return options;
}

Tuple random_request(const Example& example, Dice& dice) {
  const Definition& definition = example.definition;
  Tuple request(definition.arguments.size());
  if (example.core().branches.empty()) return request;
  // Arguments that share an atom mostly come from one row, or they would seldom join.
  const Branch& branch = dice.pick(example.core().branches);
  Tuple binding(branch.variables.size(), kNull);
  for (const Atom& atom : branch.atoms) {
    const Tuple row = random_row(example, atom.relation, dice);
    for (std::size_t c = 0; c < row.size(); ++c) {
      Code& code = binding[atom.variables[c]];
      if (code == kNull || dice.one_in(3)) code = row[c];
    }
  }
  for (std::size_t i = 0; i < request.size(); ++i) {
    request[i] = branch.arguments[i] && !dice.one_in(20) ? binding[*branch.arguments[i]]
                                                         : dice.skewed(50, 3);
  }
  return request;
}

Tuple random_row(const Example& example, int relation, Dice& dice) {
  const Bag& bag = example.relations[relation];
  if (!bag.empty() && dice.one_in(2)) return dice.pick(bag);
  Tuple row(example.definition.relations[relation].column_domains.size());
  for (std::size_t c = 0; c < row.size(); ++c) row[c] = random_code(bag, c, dice);
  return row;
}

}  // namespace cqap
