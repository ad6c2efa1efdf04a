#include "index/random_statement.h"

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <utility>

namespace cqap {
namespace {

// The domains: of HAVING's numbers, of the variables that are joined, and of all others.
constexpr int kNumbers = 0;
constexpr int kJoined = 1;
constexpr int kAttributes = 2;
// The code whose integer is 0 in Spelling::kDense.
constexpr Code kZero = 7;

// Links between variables. Variable 0 is the one that a page would list.
struct Skeleton {
  std::vector<std::vector<int>> links;
  std::vector<int> access;
};

Skeleton random_skeleton(Dice& dice) {
  return dice.pick<Skeleton>({{{{0, 1}}, {1}},
                              {{{0, 1}}, {1}},
                              {{{0, 1}, {0, 2}}, {1, 2}},
                              {{{0, 1}, {0, 2}}, {1, 2}},
                              {{{0, 1}, {1, 2}}, {2}},
                              {{{0, 1}, {1, 2}}, {2}},
                              {{{0, 1}, {1, 2}, {1, 3}}, {2, 3}},
                              {{{0, 1}, {1, 2}, {0, 3}}, {2, 3}},
                              {{{0, 1}, {1, 2}, {2, 3}}, {3}},
                              {{{0, 1}, {1, 2}, {2, 0}, {1, 3}}, {3}},
                              {{{0, 1}, {2, 3}}, {1, 3}},
                              {{{0, 1}}, {}}});
}

class Drafter {
 public:
  Drafter(Statement& statement, Dice& dice)
      : dice_(dice), statement_(statement), definition_(statement.example.definition) {
    add_domain(Spelling::kDense);
    for (int d = 0; d < 2; ++d) {
      add_domain(dice.pick({Spelling::kDense, Spelling::kDense, Spelling::kSparse, Spelling::kText,
                            Spelling::kCaseless}));
    }
  }

  void run() {
    for (int n = dice_.pick({0, 0, 1, 1, 2}); n > 0; --n) add_feeding_core();
    if (definition_.cores.empty() || !dice_.one_in(8)) add_last_core();
    for (Core& core : definition_.cores) {
      for (Branch& branch : core.branches) branch.arguments.resize(definition_.arguments.size());
    }
  }

 private:
  void add_domain(Spelling spelling) {
    statement_.example.spellings.push_back(spelling);
    definition_.domains.push_back({spelling == Spelling::kText       ? DomainKind::kBytes
                                   : spelling == Spelling::kCaseless ? DomainKind::kCustom
                                                                     : DomainKind::kInteger,
                                   true});
  }

  int add_argument(int domain, bool single, std::optional<int> core = {}) {
    definition_.arguments.push_back({domain, core, single});
    return static_cast<int>(definition_.arguments.size()) - 1;
  }

  int any_argument(int domain) {
    if (domain == kJoined && !fed_.empty() && dice_.one_in(2)) return dice_.pick(fed_);
    return add_argument(domain, !dice_.one_in(3));
  }

  void bind(int variable, int argument) {
    branch_.arguments.resize(definition_.arguments.size());
    if (!branch_.arguments[argument]) branch_.arguments[argument] = variable;
  }

  int add_variable(int domain) {
    branch_.variables.push_back({false, "x" + std::to_string(domains_.size())});
    domains_.push_back(domain);
    return static_cast<int>(domains_.size()) - 1;
  }

  void add_atom(std::vector<int> variables, int key_width) {
    std::vector<int> columns;
    columns.reserve(variables.size());
    for (const int v : variables) columns.push_back(domains_[v]);
    std::size_t r = 0;
    while (r < definition_.relations.size() &&
           (definition_.relations[r].column_domains != columns ||
            statement_.key_widths[r] != key_width || dice_.one_in(3))) {
      ++r;
    }
    if (r == definition_.relations.size()) {
      definition_.relations.push_back({columns});
      statement_.key_widths.push_back(key_width);
    }
    const std::vector<int> key(variables.begin(), variables.begin() + key_width);
    branch_.atoms.push_back({static_cast<int>(r), std::move(variables), false, key, "r"});
  }

  void begin_branch(const Skeleton& skeleton) {
    branch_ = {};
    domains_.clear();
    attributes_.clear();
    for (const std::vector<int>& link : skeleton.links) {
      while (std::cmp_less_equal(domains_.size(), std::ranges::max(link))) add_variable(kJoined);
    }
    for (std::vector<int> link : skeleton.links) {
      if (dice_.one_in(6)) link.push_back(add_variable(kAttributes));
      add_atom(link, dice_.one_in(4) ? 0 : 2);
    }
    if (dice_.one_in(3)) return;
    attributes_ = {add_variable(kAttributes), add_variable(kAttributes)};
    add_atom({0, attributes_[0], attributes_[1]}, dice_.one_in(8) ? 0 : 1);
  }

  // Mostly variable 0, or one that it determines.
  int likely_variable() {
    if (dice_.one_in(4)) return dice_.below(domains_.size());
    return attributes_.empty() || dice_.one_in(3) ? 0 : dice_.pick(attributes_);
  }

  int variable_of(int domain) {
    for (int tries = 0; tries < 20; ++tries) {
      if (const int v = likely_variable(); domains_[v] == domain) return v;
    }
    if (domain == kJoined) return 0;
    attributes_.push_back(add_variable(domain));
    add_atom({0, attributes_.back()}, 1);
    return attributes_.back();
  }

  void add_conditions() {
    while (dice_.one_in(4)) {
      const int v = likely_variable();
      branch_.exclusions.push_back({v, any_argument(domains_[v]), dice_.one_in(2)});
    }
    while (dice_.one_in(4)) {
      Range& range = branch_.ranges.emplace_back();
      for (int n = dice_.pick({1, 1, 2, 3}); n > 0; --n) {
        const int v = likely_variable();
        using enum Comparison;
        range.bounds.push_back({v, dice_.pick({kLess, kLessOrEqual, kGreaterOrEqual, kGreater}),
                                add_argument(domains_[v], true)});
      }
    }
  }

  void end_branch(Core& core) {
    for (const int domain : core.output_domains) {
      branch_.outputs.push_back(branch_.outputs.empty() && domain == kJoined && !dice_.one_in(6)
                                    ? 0
                                    : variable_of(domain));
    }
    for (const Aggregate& aggregate : core.aggregates)
      branch_.aggregated.push_back(variable_of(aggregate.domain));
    add_conditions();
    if (core.kind == AnswerKind::kCounts) choose_counted();
    core.branches.push_back(std::move(branch_));
  }

  void choose_counted() {
    const bool all = !dice_.one_in(3);
    for (Variable& variable : branch_.variables) variable.counted = dice_.one_in(3);
    for (Atom& atom : branch_.atoms) {
      atom.counts_duplicates = all || dice_.one_in(4);
      for (const int v : atom.variables) branch_.variables[v].counted |= atom.counts_duplicates;
    }
    for (const int v : branch_.outputs) branch_.variables[v].counted = true;
    for (const int v : branch_.aggregated) branch_.variables[v].counted = true;
  }

  void add_branches(Core& core) {
    for (int n = dice_.pick({1, 1, 1, 1, 2}); n > 0; --n) {
      const Skeleton skeleton = random_skeleton(dice_);
      begin_branch(skeleton);
      for (const int v : skeleton.access) bind(v, any_argument(kJoined));
      if (const int v = likely_variable(); dice_.one_in(10)) bind(v, any_argument(domains_[v]));
      end_branch(core);
    }
  }

  // "All of these", or at least so many.
  void add_division(Core& core) {
    core = {};
    core.kind = AnswerKind::kCounts;
    core.output_domains = {kJoined};
    begin_branch(dice_.pick<Skeleton>({{{{0, 1}}, {}}, {{{0, 1}, {0, 2}}, {}}}));
    bind(1, add_argument(kJoined, false));
    if (domains_.size() > 2 && domains_[2] == kJoined) bind(2, add_argument(kJoined, true));
    end_branch(core);
    core.having = {{dice_.pick({Comparison::kEqual, Comparison::kGreaterOrEqual}),
                    add_argument(kNumbers, true)}};
  }

  // The best few by count, for single values, which is what a build stores cut short.
  void add_ranking(Core& core) {
    core = {};
    core.kind = AnswerKind::kCounts;
    core.output_domains = {kJoined};
    add_aggregates(core);
    begin_branch({{{1, 0}, {1, 2}}, {}});
    bind(2, add_argument(kJoined, true));
    end_branch(core);
    core.order = {{{}, true, false}, {0, dice_.one_in(2), false}};
    core.page_rows = 3;
  }

  void add_feeding_core() {
    const auto position = static_cast<int>(definition_.cores.size());
    Core core;
    core.kind = AnswerKind::kRows;
    core.output_domains = {kJoined};
    const int form = dice_.below(4);
    if (form == 0) {
      add_division(core);
    } else {
      add_branches(core);
    }
    const int answer = add_argument(kJoined, false, position);
    if (form == 1) {
      begin_branch({{{0, 1}}, {}});
      bind(1, answer);
      end_branch(core);
      if (dice_.one_in(2)) core.max_rounds = dice_.below(3);
    }
    fed_.push_back(answer);
    definition_.cores.push_back(std::move(core));
  }

  void add_aggregates(Core& core) {
    using enum Aggregate::Function;
    for (int n = dice_.pick({0, 0, 1, 3}); n > 0; --n) {
      const int domain = dice_.one_in(5) ? kJoined : kAttributes;
      const bool sums = definition_.domains[domain].kind == DomainKind::kInteger;
      core.aggregates.push_back({dice_.pick({kCount, kMin, kMax, sums ? kSum : kMax}), domain});
    }
  }

  void add_last_core() {
    using enum AnswerKind;
    Core core;
    core.kind = dice_.pick({kExists, kRows, kRows, kRows, kCounts, kCounts, kCounts, kCounts});
    const int outputs = core.kind == kExists ? 0
                        : core.kind == kRows ? dice_.between(1, 3)
                                             : dice_.pick({0, 1, 1, 2});
    for (int i = 0; i < outputs; ++i) {
      core.output_domains.push_back(dice_.one_in(5) == (i == 0) ? kAttributes : kJoined);
    }
    if (core.kind == kCounts) add_aggregates(core);
    add_branches(core);
    while (core.kind == kCounts && dice_.one_in(8)) {
      core.having.push_back(
          {static_cast<Comparison>(dice_.below(5)), add_argument(kNumbers, true)});
    }
    if (dice_.one_in(10)) add_division(core);
    core.order = random_order(core, dice_);
    if (!dice_.one_in(4)) core.page_rows = dice_.pick({1, 3});
    if (dice_.one_in(10)) add_ranking(core);
    definition_.cores.push_back(std::move(core));
  }

  Dice& dice_;
  Statement& statement_;
  Definition& definition_;
  std::vector<int> fed_;  // the arguments that earlier cores give
  // Of the branch at hand.
  Branch branch_;
  std::vector<int> domains_;
  std::vector<int> attributes_;
};

// Built codes are even, so that a change can bring a new value in between any two.
Code random_code(int values, int power, Dice& dice) { return 2 * dice.skewed(values / 2, power); }

Tuple random_row(const Statement& statement, std::size_t relation, Dice& dice) {
  const std::vector<int>& domains = statement.example.definition.relations[relation].column_domains;
  Tuple row;
  for (const int domain : domains) {
    const bool is_key = std::cmp_less(row.size(), statement.key_widths[relation]);
    const int values = domain == kAttributes && row.size() == 2 ? 12 : statement.values;
    const int power = domain == kJoined && !row.empty() ? 4 : 1;
    row.push_back(!is_key && dice.one_in(25) ? kNull : random_code(values, power, dice));
  }
  return row;
}

// Of the rows that share a key, the last stays.
void enforce_key(Bag& bag, int key_width) {
  if (key_width == 0) return;
  std::ranges::reverse(bag);
  std::set<Tuple> keys;
  std::erase_if(bag, [&](const Tuple& row) {
    return !keys.emplace(row.begin(), row.begin() + key_width).second;
  });
}

}  // namespace

Statement random_statement(bool large, Dice& dice) {
  Statement statement;
  Drafter(statement, dice).run();
  statement.values = large ? dice.pick({600, 1600}) : dice.pick({8, 30, 80});
  for (std::size_t r = 0; r < statement.key_widths.size(); ++r) {
    Bag& bag = statement.example.relations.emplace_back();
    for (int n = statement.values * dice.between(1, 2); n > 0; --n)
      bag.push_back(random_row(statement, r, dice));
    enforce_key(bag, statement.key_widths[r]);
  }
  return statement;
}

SetRequest random_request(const Statement& statement, bool singles, Dice& dice) {
  SetRequest request;
  std::size_t last_set = 1;
  for (const Argument& argument : statement.example.definition.arguments) {
    Tuple& codes = request.emplace_back();
    const int size = singles           ? 1
                     : dice.one_in(40) ? 0
                     : argument.single ? 1
                                       : dice.pick({1, 2, 2, 3, 6});
    for (int i = 0; i < size; ++i) {
      const Code code =
          argument.domain == kNumbers ? kZero + dice.pick<int>({0, 1, 2, static_cast<int>(last_set),
                                                                static_cast<int>(last_set)})
          : argument.domain == kJoined ? random_code(dice.one_in(4) ? statement.values : 8, 2, dice)
                                       : dice.below(dice.one_in(2) ? 12 : statement.values);
      codes.push_back(dice.one_in(40) ? kNull : code + (dice.one_in(20) ? 1 : 0));
    }
    if (!argument.single && !argument.core)
      last_set = std::set<Code>(codes.begin(), codes.end()).size();
  }
  return request;
}

std::vector<SortKey> random_order(const Core& core, Dice& dice) {
  std::vector<SortKey> order;
  if (core.output_domains.empty()) return order;
  for (int n = dice.pick({0, 1, 1, 2, 2}); n > 0; --n) {
    if (core.kind == AnswerKind::kCounts && dice.one_in(2)) {
      order.push_back({{}, !dice.one_in(4), false});
      continue;
    }
    const bool descending = dice.one_in(2);
    order.push_back(
        {dice.below(core.output_domains.size()), descending, descending != dice.one_in(4)});
  }
  return order;
}

void change_rows(Statement& statement, Dice& dice) {
  std::vector<Bag>& relations = statement.example.relations;
  for (int n = dice.pick({1, 6, 60}); n > 0; --n) {
    const int r = dice.below(relations.size());
    Bag& bag = relations[r];
    if (!bag.empty() && dice.one_in(3)) {
      bag.erase(bag.begin() + dice.below(bag.size()));
      continue;
    }
    Tuple& row = bag.emplace_back(random_row(statement, r, dice));
    for (Code& code : row) code += code != kNull && dice.one_in(3) ? 1 : 0;
    // A new value must be in each relation to have a solution.
    for (std::size_t other = 0, first = row.front(); other < relations.size(); ++other) {
      if (std::cmp_equal(other, r) || dice.one_in(2)) continue;
      relations[other].push_back(random_row(statement, other, dice));
      relations[other].back().front() = static_cast<Code>(first);
    }
  }
  for (std::size_t r = 0; r < relations.size(); ++r) {
    std::erase_if(relations[r], [&](const Tuple& row) {
      return statement.key_widths[r] > 0 && row.front() == kNull;
    });
    enforce_key(relations[r], statement.key_widths[r]);
  }
}

}  // namespace cqap
