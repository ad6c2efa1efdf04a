#include "pg/translate/layout/layout.h"

#include <climits>
#include <utility>

#include "pg/translate/partition.h"

namespace cqap::pg::query {
namespace {

// An arm's terms, in an order that makes two mentions of a table agree, and their variables.
class Variables {
 public:
  Variables(const Arm& arm, std::vector<Term>& arguments) {
    for (const Equality& equality : arm.equalities) {
      intern(terms_, equality.left);
      intern(terms_, equality.right);
      if (!equality.right.occurrence) intern(arguments, equality.right);
    }
    for (const std::vector<Term>* more : {&arm.not_null, &arm.counted, &arm.outputs}) {
      for (const Term& term : *more) intern(terms_, term);
    }
    std::ranges::stable_sort(terms_, {}, [](const Term& term) {
      const Var* var = CQAP_NODE_IF(Var, term.expression);
      return std::tuple(term.occurrence.value_or(INT_MAX), var != nullptr ? var->varattno : INT_MAX,
                        term.codec.format, term.codec.equal_function);
    });
    Partition partition(terms_.size());
    for (const Equality& equality : arm.equalities) {
      partition.unite(intern(terms_, equality.left), intern(terms_, equality.right));
    }
    classes_ = partition.classes();
  }

  const std::vector<Term>& terms() const { return terms_; }
  bool has(const Term& term) const { return std::ranges::count(terms_, term) > 0; }
  int of(const Term& term) const {
    return classes_[std::ranges::find(terms_, term) - terms_.begin()];
  }

 private:
  std::vector<Term> terms_;
  std::vector<int> classes_;
};

// A branch whose atoms have no relations yet.
struct Sketch {
  Branch branch;
  std::vector<Projection> projections;  // for each atom
  std::vector<bool> rejects_null;       // for each variable
};

void add_atom(Sketch& sketch, const Arm& arm, int number, const Variables& variables) {
  const Occurrence& occurrence = arm.occurrences[number];
  Atom& atom = sketch.branch.atoms.emplace_back();
  atom.name = occurrence.name;
  Projection& projection = sketch.projections.emplace_back();
  projection.scans = occurrence.scans;
  for (const Term& term : variables.terms()) {
    if (term.occurrence != number) continue;
    const int variable = variables.of(term);
    if (variable == std::ssize(sketch.branch.variables)) {
      sketch.branch.variables.push_back({false, occurrence.name_of(term.expression)});
    }
    Field& field = projection.fields.emplace_back();
    for (const Scan& scan : occurrence.scans) {
      field.by_scan.push_back(scan.over_table(term.expression));
    }
    field.codec = term.codec;
    field.column = intern(atom.variables, variable);
  }
}

void mark_counted(Branch& branch, const Arm& arm, const Variables& variables) {
  for (std::size_t i = 0; i < branch.atoms.size(); ++i) {
    Atom& atom = branch.atoms[i];
    atom.counts_duplicates = arm.occurrences[i].counts_duplicates;
    for (const int v : atom.variables) branch.variables[v].counted |= atom.counts_duplicates;
  }
  for (const Term& term : arm.counted) branch.variables[variables.of(term)].counted = true;
  for (const int output : branch.outputs) branch.variables[output].counted = true;
}

Sketch sketch_of(AnswerKind kind, const Arm& arm, std::vector<Term>& arguments) {
  const Variables variables(arm, arguments);
  Sketch sketch;
  Branch& branch = sketch.branch;
  for (int i = 0; i < std::ssize(arm.occurrences); ++i) add_atom(sketch, arm, i, variables);
  for (const Term& argument : arguments) {
    branch.arguments.emplace_back();
    if (variables.has(argument)) branch.arguments.back() = variables.of(argument);
  }
  for (const Term& output : arm.outputs) branch.outputs.push_back(variables.of(output));
  if (kind == AnswerKind::kCounts) mark_counted(branch, arm, variables);

  sketch.rejects_null.resize(branch.variables.size());
  for (const Equality& equality : arm.equalities) {
    sketch.rejects_null[variables.of(equality.left)] = true;
  }
  for (const Term& term : arm.not_null) sketch.rejects_null[variables.of(term)] = true;
  for (std::size_t i = 0; i < branch.atoms.size(); ++i) {
    for (const int variable : branch.atoms[i].variables) {
      sketch.projections[i].drops_null.push_back(sketch.rejects_null[variable]);
    }
  }
  return sketch;
}

// So that atoms can share a relation, it keeps the NULLs that any of them needs.
void keep_shared_nulls(std::vector<Sketch>& sketches) {
  std::vector<Projection*> all;
  for (Sketch& sketch : sketches) {
    for (Projection& projection : sketch.projections) all.push_back(&projection);
  }
  for (const Projection* needy : all) {
    for (std::size_t column = 0; column < needy->drops_null.size(); ++column) {
      if (needy->drops_null[column]) continue;
      for (Projection* other : all) {
        if (other->same_but_for_nulls(*needy)) other->drops_null[column] = false;
      }
    }
  }
}

// A variable is never NULL if it is an argument, or if just one of its columns has no NULL.
void reject_nulls(Sketch& sketch) {
  std::vector<bool> exposed = sketch.rejects_null;
  for (const std::optional<int> argument : sketch.branch.arguments) {
    if (argument) exposed[*argument] = false;
  }
  for (const bool repair : {false, true}) {
    for (std::size_t i = 0; i < sketch.projections.size(); ++i) {
      const std::vector<int>& variables = sketch.branch.atoms[i].variables;
      std::vector<bool>& drops_null = sketch.projections[i].drops_null;
      for (std::size_t column = 0; column < variables.size(); ++column) {
        if (repair && exposed[variables[column]]) drops_null[column] = true;
        if (drops_null[column]) exposed[variables[column]] = false;
      }
    }
  }
}

// Columns share a domain only if a variable, an argument or an output links them.
void assign_domains(Layout& layout) {
  Definition& definition = layout.definition;
  std::vector<Codec> codecs;  // of every column, then every argument, then every output
  std::vector<int> first_columns;
  for (const Projection& projection : layout.projections) {
    first_columns.push_back(static_cast<int>(codecs.size()));
    codecs.resize(codecs.size() + projection.drops_null.size());
    for (const Field& field : projection.fields) {
      codecs[first_columns.back() + field.column] = field.codec;
    }
  }
  const int first_argument = static_cast<int>(codecs.size());
  for (const Term& argument : layout.arguments) codecs.push_back(argument.codec);
  const int first_output = static_cast<int>(codecs.size());
  codecs.insert(codecs.end(), layout.outputs.begin(), layout.outputs.end());

  Partition partition(codecs.size());
  for (const Branch& branch : definition.cores[0].branches) {
    std::vector<int> places(branch.variables.size(), -1);
    const auto link = [&](int variable, int place) {
      if (places[variable] < 0) places[variable] = place;
      partition.unite(places[variable], place);
    };
    for (const Atom& atom : branch.atoms) {
      for (int i = 0; i < std::ssize(atom.variables); ++i) {
        link(atom.variables[i], first_columns[atom.relation] + i);
      }
    }
    for (int i = 0; i < std::ssize(branch.arguments); ++i) {
      if (const std::optional<int> v = branch.arguments[i]) link(*v, first_argument + i);
    }
    for (int i = 0; i < std::ssize(branch.outputs); ++i) link(branch.outputs[i], first_output + i);
  }

  const std::vector<int> domains = partition.classes();
  for (std::size_t place = 0; place < domains.size(); ++place) {
    if (domains[place] < std::ssize(definition.domains)) continue;
    definition.domains.push_back({codecs[place].kind(), false});
    layout.domain_codecs.push_back(codecs[place]);
  }
  for (std::size_t i = 0; i < layout.projections.size(); ++i) {
    const auto first = domains.begin() + first_columns[i];
    definition.relations.push_back({{first, first + layout.projections[i].drops_null.size()}});
  }
  for (int i = first_argument; i < first_output; ++i)
    definition.arguments.push_back({domains[i], {}});
  definition.cores[0].output_domains = {domains.begin() + first_output, domains.end()};
}

bool same_rows(const Scan& a, const Scan& b) {
  return a.table == b.table && a.with_children == b.with_children &&
         a.filters.size() == b.filters.size() &&
         std::ranges::all_of(a.filters, [&](Node* filter) { return contains(b.filters, filter); });
}

}  // namespace

bool Projection::same_but_for_nulls(const Projection& other) const {
  return std::ranges::equal(scans, other.scans, same_rows) && fields == other.fields;
}

void Layout::complement(int domain) {
  const auto turn = [&](Codec& codec, int its_domain) {
    if (its_domain == domain) codec.complement = ~codec.complement;
  };
  for (std::size_t i = 0; i < projections.size(); ++i) {
    for (Field& field : projections[i].fields) {
      turn(field.codec, definition.relations[i].column_domains[field.column]);
    }
  }
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    turn(arguments[i].codec, definition.arguments[i].domain);
  }
  for (std::size_t i = 0; i < outputs.size(); ++i)
    turn(outputs[i], definition.cores[0].output_domains[i]);
}

Layout lay_out(AnswerKind kind, const std::vector<Arm>& arms) {
  Layout layout;
  layout.definition.cores.emplace_back().kind = kind;
  std::vector<Sketch> sketches;
  sketches.reserve(arms.size());
  for (const Arm& arm : arms) sketches.push_back(sketch_of(kind, arm, layout.arguments));
  keep_shared_nulls(sketches);
  for (Sketch& sketch : sketches) {
    reject_nulls(sketch);
    sketch.branch.arguments.resize(layout.arguments.size());
    for (std::size_t i = 0; i < sketch.projections.size(); ++i) {
      sketch.branch.atoms[i].relation = intern(layout.projections, sketch.projections[i]);
    }
    layout.definition.cores[0].branches.push_back(std::move(sketch.branch));
  }
  if (!arms.empty()) {
    for (const Term& output : arms[0].outputs) layout.outputs.push_back(output.codec);
  }
  assign_domains(layout);
  return layout;
}

}  // namespace cqap::pg::query
