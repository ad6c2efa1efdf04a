#include "query/shape.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/error.h"

namespace cqap {
namespace {

// How a branch uses a variable. Variables that are used alike can be merged.
struct Role {
  std::vector<int> atoms;
  bool single = false;  // it must equal a single argument
  bool access = false;
  bool output = false;
  bool counted = false;
  bool tested = false;  // by an exclusion or a range
  bool aggregated = false;
  // The variable's own number, if operators work on its ids, so that it cannot be part of a tuple.
  int alone = -1;

  bool operator==(const Role&) const = default;

  bool is_read() const { return output || tested || aggregated; }
};

// The branch's variables that become one variable of its join.
struct Group {
  Role role;
  std::vector<int> members;
};

bool has(const std::vector<int>& list, int item) { return std::ranges::count(list, item) > 0; }

int column_of(const Atom& atom, int variable) {
  const auto found = std::ranges::find(atom.variables, variable);
  return found == atom.variables.end() ? -1 : static_cast<int>(found - atom.variables.begin());
}

void check_limit(std::size_t count, int limit, const std::string& what) {
  if (count <= static_cast<std::size_t>(limit)) return;
  throw Error(ErrorCode::kLimitExceeded,
              "cqap supports at most " + std::to_string(limit) + " " + what + " in one join",
              "The query has " + std::to_string(count) + ".");
}

std::vector<int> tested_variables(const Branch& branch) {
  std::vector<int> tested;
  tested.reserve(branch.exclusions.size() + branch.ranges.size());
  for (const Exclusion& exclusion : branch.exclusions) tested.push_back(exclusion.variable);
  for (const Range& range : branch.ranges) {
    for (const Range::Bound& bound : range.bounds) tested.push_back(bound.variable);
  }
  return tested;
}

class BranchSimplifier {
 public:
  BranchSimplifier(const Definition& definition, int core, const Branch& branch, Shape& shape)
      : definition_(definition),
        core_(core),
        kind_(definition.cores[core].kind),
        branch_(branch),
        tested_(tested_variables(branch)),
        shape_(shape) {}

  IdBranch run() {
    check_limit(branch_.atoms.size(), kMaxAtoms, "tables");
    const auto variables = static_cast<int>(branch_.variables.size());
    for (int variable = 0; variable < variables; ++variable) roles_.push_back(role_of(variable));
    form_groups();
    check_limit(groups_.size(), kMaxVariables, "variables");
    result_.join.query.variables = static_cast<int>(groups_.size());
    result_.locations.resize(variables);
    for (const Group& group : groups_) add_variable(group);
    for (int atom = 0; std::cmp_less(atom, branch_.atoms.size()); ++atom) add_atom(atom);
    for (int variable = 0; variable < variables; ++variable) {
      if (is_late(variable)) add_late_column(variable);
    }
    result_.core = &definition_.cores[core_];
    result_.source = &branch_;
    result_.kind = kind_;
    result_.groups = result_.sources(branch_.outputs) - result_.single;
    result_.join = result_.restated(
        kind_, result_.join.query.access,
        result_.groups | result_.sources(tested_) | result_.sources(branch_.aggregated));
    if (!recursive_) {
      result_.join.summary = summary();
      result_.planned = static_cast<int>(shape_.joins.size());
      shape_.joins.push_back(result_.join);
    }
    return std::move(result_);
  }

 private:
  // The columns of a relation that make up one column of a table, and the variable that it holds.
  using TableColumn = std::pair<std::vector<int>, Var>;

  // A request must be able to apply its conditions to the summary's rows.
  std::optional<Summary> summary() const {
    const Core& core = definition_.cores[core_];
    const VarSet known = result_.groups | result_.single;
    if (kind_ != AnswerKind::kCounts || result_.single != result_.join.query.access ||
        !known.contains(result_.sources(tested_))) {
      return {};
    }
    const bool ranks = core.page_rows && !result_.groups.empty() && core.branches.size() == 1 &&
                       core.having.empty() && !core.order.empty() && !core.order.front().output &&
                       core.order.front().descending;
    if (!ranks && known.contains(result_.sources(branch_.aggregated))) return {};
    return Summary{core_, static_cast<int>(&branch_ - core.branches.data()), result_.groups,
                   static_cast<int>(core.aggregates.size()), ranks ? core.page_rows : std::nullopt};
  }

  int domain_of(int variable, const Role& role) const {
    const Atom& atom = branch_.atoms[role.atoms.front()];
    return definition_.relations[atom.relation].column_domains[column_of(atom, variable)];
  }

  Role role_of(int variable) {
    Role role;
    for (std::size_t a = 0; a < branch_.atoms.size(); ++a) {
      if (has(branch_.atoms[a].variables, variable)) role.atoms.push_back(static_cast<int>(a));
    }
    if (role.atoms.empty()) return role;
    bool among_many = false;
    for (std::size_t i = 0; i < branch_.arguments.size(); ++i) {
      if (branch_.arguments[i] != variable) continue;
      const Argument& argument = definition_.arguments[i];
      recursive_ = recursive_ || argument.core == core_;
      role.access = true;
      (argument.single && argument.core != core_ ? role.single : among_many) = true;
    }
    // A variable with one value costs nothing to output, and changes no count.
    role.output = !role.single && has(branch_.outputs, variable);
    role.aggregated = has(branch_.aggregated, variable);
    role.tested = has(tested_, variable);
    role.counted = role.output || (kind_ == AnswerKind::kCounts && !role.single &&
                                   (role.aggregated || branch_.variables[variable].counted));
    const bool sorted = role.output && definition_.domains[domain_of(variable, role)].ordered;
    if (among_many || sorted || role.tested || role.aggregated) role.alone = variable;
    return role;
  }

  // A table counts the rows that project alike, so that a count survives the projection.
  bool is_idle(const Role& role) const {
    return role.atoms.size() == 1 && !role.access && !role.is_read() &&
           (!role.counted || branch_.atoms[role.atoms.front()].counts_duplicates);
  }

  // The key must stay in the join, and must tell apart no solutions that the variable would not.
  // Under a key that the request gives, the variable has one value, and the join finds it at once.
  bool is_late(int variable) const {
    const Role& role = roles_[variable];
    if (role.atoms.size() != 1 || role.access || !role.is_read()) return false;
    const std::vector<int>& key = branch_.atoms[role.atoms.front()].key;
    const auto is_single = [&](int k) { return roles_[k].single; };
    const auto stands_in = [&](int k) {
      const Role& other = roles_[k];
      return other.single || (k != variable && !is_idle(other) && (other.output || !role.output) &&
                              (other.counted || !role.counted));
    };
    return !std::ranges::all_of(key, is_single) && std::ranges::all_of(key, stands_in);
  }

  void form_groups() {
    for (int variable = 0; std::cmp_less(variable, roles_.size()); ++variable) {
      const Role& role = roles_[variable];
      if (role.atoms.empty() || is_idle(role) || is_late(variable)) continue;
      auto group = std::ranges::find(groups_, role, &Group::role);
      if (group == groups_.end()) group = groups_.insert(group, {role, {}});
      group->members.push_back(variable);
    }
    // An atom with no variable left gets one whose only value is the empty tuple.
    for (int a = 0; std::cmp_less(a, branch_.atoms.size()); ++a) {
      const auto in_atom = [a](const Group& group) { return has(group.role.atoms, a); };
      if (std::ranges::any_of(groups_, in_atom)) continue;
      groups_.push_back({{.atoms = {a}, .counted = counts_duplicates(a)}, {}});
    }
  }

  bool counts_duplicates(int atom) const {
    return kind_ == AnswerKind::kCounts && branch_.atoms[atom].counts_duplicates;
  }

  int domain_for(std::vector<int> parts) {
    if (parts.size() == 1) return parts.front();
    auto found = std::ranges::find_if(
        shape_.domains, [&](const IdDomain& d) { return d.tuple && d.parts == parts; });
    if (found == shape_.domains.end()) {
      found = shape_.domains.insert(found, {{DomainKind::kBytes, false}, true, std::move(parts)});
    }
    return static_cast<int>(found - shape_.domains.begin());
  }

  void add_variable(const Group& group) {
    Join& join = result_.join;
    const Var v = var(static_cast<int>(join.variables.size()));
    if (group.role.access) join.query.access |= v;
    if (group.role.single) result_.single |= v;
    if (group.role.counted) result_.counted |= v;
    JoinVariable variable;
    std::vector<int> parts;
    for (const int member : group.members) {
      Location& location = result_.locations[member];
      location.kind = group.members.size() == 1 ? Location::Kind::kVariable : Location::Kind::kPart;
      location.domain = domain_of(member, group.role);
      location.from = VarSet(v);
      location.part = static_cast<int>(parts.size());
      parts.push_back(location.domain);
      variable.name += (variable.name.empty() ? "" : "+") + branch_.variables[member].name;
      if (!group.role.access) continue;
      variable.arguments.emplace_back();
      for (int i = 0; std::cmp_less(i, branch_.arguments.size()); ++i) {
        if (branch_.arguments[i] == member) variable.arguments.back().push_back(i);
      }
    }
    if (group.members.empty()) variable.name = "_";
    variable.domain = domain_for(std::move(parts));
    join.variables.push_back(std::move(variable));
  }

  // The projection of an atom's relation onto some of its variables. The columns are in the
  // relation's order, so that atoms which project it alike get equal tables.
  Table project(const Atom& atom, VarSet vars, std::vector<Var>& by_column) const {
    std::vector<TableColumn> columns;
    for (const Var v : vars) {
      columns.emplace_back(std::vector<int>(), v);
      for (const int member : groups_[number(v)].members) {
        columns.back().first.push_back(column_of(atom, member));
      }
    }
    std::ranges::sort(columns);
    Table table{atom.relation, {}, {}};
    for (auto& [parts, v] : columns) {
      table.columns.push_back(std::move(parts));
      table.domains.push_back(result_.join.domain(v));
      by_column.push_back(v);
    }
    return table;
  }

  int intern(Table table) {
    auto found = std::ranges::find_if(shape_.tables, [&](const Table& known) {
      return known.relation == table.relation && known.columns == table.columns;
    });
    if (found == shape_.tables.end()) found = shape_.tables.insert(found, std::move(table));
    return static_cast<int>(found - shape_.tables.begin());
  }

  void add_atom(int position) {
    const Atom& source = branch_.atoms[position];
    VarSet vars;
    for (int g = 0; std::cmp_less(g, groups_.size()); ++g) {
      if (has(groups_[g].role.atoms, position)) vars |= var(g);
    }
    JoinAtom atom{0, {}, counts_duplicates(position), source.name};
    atom.table = intern(project(source, vars, atom.variables));
    result_.join.atoms.push_back(std::move(atom));
    result_.join.query.atoms.push_back(vars);
  }

  void add_late_column(int variable) {
    const Role& role = roles_[variable];
    const Atom& atom = branch_.atoms[role.atoms.front()];
    Location& location = result_.locations[variable];
    location.kind = Location::Kind::kLate;
    location.domain = domain_of(variable, role);
    location.from = result_.sources(atom.key);
    check_limit(location.from.size() + 1, kMaxVariables, "variables");
    Table table = project(atom, location.from, location.key);
    table.columns.push_back({column_of(atom, variable)});
    table.domains.push_back(location.domain);
    location.table = intern(std::move(table));
  }

  const Definition& definition_;
  int core_;
  AnswerKind kind_;
  const Branch& branch_;
  std::vector<int> tested_;
  Shape& shape_;
  bool recursive_ = false;
  std::vector<Role> roles_;  // by variable
  std::vector<Group> groups_;
  IdBranch result_;
};

}  // namespace

int JoinAtom::column(Var v) const {
  return static_cast<int>(std::ranges::find(variables, v) - variables.begin());
}

ColumnSet JoinAtom::columns(VarSet vars) const {
  ColumnSet set;
  for (int c = 0; std::cmp_less(c, variables.size()); ++c) {
    if (vars.contains(variables[c])) set |= var(c);
  }
  return set;
}

VarSet IdBranch::sources(const std::vector<int>& variables) const {
  VarSet vars;
  for (const int variable : variables) {
    CQAP_ASSERT(locations[variable].kind != Location::Kind::kNowhere);
    vars |= locations[variable].from;
  }
  return vars;
}

Join IdBranch::restated(AnswerKind as, VarSet access, VarSet needed) const {
  Join result = join;
  result.kind = as;
  result.summary.reset();
  result.query.access = access;
  result.query.head = access | needed;
  if (as == AnswerKind::kCounts && !(counted | single).contains(result.query.head)) {
    result.query.head |= counted;
    // Each row then counts once, unless a table repeats it.
    if (std::ranges::none_of(join.atoms, &JoinAtom::counts_duplicates)) {
      result.kind = AnswerKind::kRows;
    }
  }
  if (as == AnswerKind::kExists && !result.listed().empty()) result.kind = AnswerKind::kRows;
  result.counted = as == AnswerKind::kCounts ? counted - result.query.head : VarSet();
  return result;
}

IdBranch IdBranch::counting(std::uint32_t atoms) const {
  IdBranch result = *this;
  result.kind = AnswerKind::kCounts;
  result.planned.reset();
  result.counted = (groups | sources(source->aggregated)) - single;
  for (std::size_t a = 0; a < join.atoms.size(); ++a) {
    const bool counts = (atoms >> a & 1U) != 0;
    result.join.atoms[a].counts_duplicates = counts;
    if (counts) result.counted |= join.query.atoms[a] - single;
  }
  return result;
}

Shape simplify(const Definition& definition) {
  Shape shape;
  for (const Domain& domain : definition.domains) shape.domains.push_back({domain, false, {}});
  for (int core = 0; std::cmp_less(core, definition.cores.size()); ++core) {
    shape.cores.emplace_back();
    for (const Branch& branch : definition.cores[core].branches) {
      shape.cores.back().push_back(BranchSimplifier(definition, core, branch, shape).run());
    }
  }
  return shape;
}

}  // namespace cqap
