#include "pg/translate/layout/sketch.h"

#include <climits>
#include <tuple>

#include "pg/translate/divide/determined.h"
#include "pg/translate/partition.h"

namespace cqap::pg::query {
namespace {

// An arm's terms, in an order that makes two mentions of a table agree, and their variables.
class Variables {
 public:
  explicit Variables(const Arm& arm) {
    for (const Term& term : arm.tested_terms()) intern(terms_, term);
    for (const std::vector<Term>* more :
         {&arm.not_null, &arm.counted, &arm.outputs, &arm.aggregated}) {
      for (const Term& term : *more) intern(terms_, term);
    }
    std::ranges::stable_sort(terms_, {}, [](const Term& term) {
      const Var* var = CQAP_NODE_IF(Var, term.expression);
      return std::tuple(term.occurrence.value(), var != nullptr ? var->varattno : INT_MAX,
                        term.codec.format, term.codec.equal_function);
    });
    Partition partition(terms_.size());
    const auto unite = [&](const Term& a, const Term& b) {
      partition.unite(intern(terms_, a), intern(terms_, b));
    };
    for (const Equality& equality : arm.equalities) unite(equality.left, equality.right);
    // Only a single value can be the operand of two accesses.
    for (const Access& access : arm.accesses) {
      unite(access.column,
            std::ranges::find(arm.accesses, access.operand, &Access::operand)->column);
    }
    classes_ = partition.classes();
  }

  const std::vector<Term>& terms() const { return terms_; }
  int of(const Term& term) const {
    return classes_[std::ranges::find(terms_, term) - terms_.begin()];
  }

 private:
  std::vector<Term> terms_;
  std::vector<int> classes_;
};

// The variables of the first of the occurrence's keys whose columns all have one.
std::vector<int> key_of(const Arm& arm, int occurrence, const Variables& variables) {
  for (const Expressions& columns : keys_of_occurrence(arm, occurrence)) {
    std::vector<int> key;
    const auto add = [&](Node* column) {
      const auto term = std::ranges::find_if(variables.terms(), [&](const Term& each) {
        return same(each.expression, column) &&
               (has_own_equality(each) || each == image_of(column));
      });
      if (term != variables.terms().end()) intern(key, variables.of(*term));
      return term != variables.terms().end();
    };
    if (std::ranges::all_of(columns, add)) return key;
  }
  return {};
}

void add_atom(Sketch& sketch, AnswerKind kind, const Arm& arm, int number,
              const Variables& variables) {
  const Occurrence& occurrence = arm.occurrences[number];
  Atom& atom = sketch.branch.atoms.emplace_back();
  atom.name = occurrence.name;
  atom.key = key_of(arm, number, variables);
  atom.counts_duplicates = kind == AnswerKind::kCounts && occurrence.counts_duplicates;
  Projection& projection = sketch.projections.emplace_back();
  projection.scans = occurrence.scans;
  for (const Term& term : variables.terms()) {
    if (term.occurrence != number) continue;
    const int variable = variables.of(term);
    if (variable == std::ssize(sketch.branch.variables)) {
      sketch.branch.variables.push_back({false, occurrence.name_of(term.expression)});
    }
    sketch.branch.variables[variable].counted |= atom.counts_duplicates;
    Field& field = projection.fields.emplace_back();
    for (const Scan& scan : occurrence.scans) {
      field.by_scan.push_back(scan.over_table(term.expression));
    }
    field.codec = term.codec;
    field.column = intern(atom.variables, variable);
  }
}

void add_tests(Branch& branch, const Arm& arm, const Variables& variables,
               std::vector<Operand>& arguments) {
  for (const auto& [column, operand] : arm.accesses) {
    const std::size_t argument = intern(arguments, operand);
    branch.arguments.resize(arguments.size());
    branch.arguments[argument] = variables.of(column);
  }
  for (const auto& [column, operand, null_rejects] : arm.exclusions) {
    branch.exclusions.push_back({variables.of(column), intern(arguments, operand), null_rejects});
  }
  for (const std::vector<RangeBound>& bounds : arm.ranges) {
    Range& range = branch.ranges.emplace_back();
    for (const auto& [column, comparison, operand] : bounds) {
      range.bounds.push_back({variables.of(column), comparison, intern(arguments, operand)});
    }
  }
}

void note_rejected_nulls(Sketch& sketch, const Arm& arm, const Variables& variables) {
  sketch.rejects_null.resize(sketch.branch.variables.size());
  for (const Equality& each : arm.equalities) sketch.rejects_null[variables.of(each.left)] = true;
  for (const Access& each : arm.accesses) sketch.rejects_null[variables.of(each.column)] = true;
  for (const Term& term : arm.not_null) sketch.rejects_null[variables.of(term)] = true;
  for (std::size_t i = 0; i < sketch.branch.atoms.size(); ++i) {
    for (const int variable : sketch.branch.atoms[i].variables) {
      sketch.projections[i].drops_null.push_back(sketch.rejects_null[variable]);
    }
  }
}

}  // namespace

Sketch sketch_of(AnswerKind kind, const Arm& arm, std::vector<Operand>& arguments) {
  const Variables variables(arm);
  Sketch sketch;
  Branch& branch = sketch.branch;
  for (int i = 0; i < std::ssize(arm.occurrences); ++i) {
    if (arm.has(i)) add_atom(sketch, kind, arm, i, variables);
  }
  add_tests(branch, arm, variables, arguments);
  for (const Term& term : arm.outputs) branch.outputs.push_back(variables.of(term));
  for (const Term& term : arm.aggregated) branch.aggregated.push_back(variables.of(term));
  for (const std::vector<Term>* counted : {&arm.counted, &arm.outputs, &arm.aggregated}) {
    for (const Term& term : *counted)
      branch.variables[variables.of(term)].counted |= kind == AnswerKind::kCounts;
  }
  for (const OrderedTerm& each : arm.ordered)
    sketch.ordered.emplace_back(variables.of(each.term), each);
  note_rejected_nulls(sketch, arm, variables);
  return sketch;
}

}  // namespace cqap::pg::query
