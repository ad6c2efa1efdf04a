#include "pg/translate/layout/layout.h"

#include <utility>

#include "pg/translate/layout/sketch.h"
#include "pg/translate/partition.h"

namespace cqap::pg::query {
namespace {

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

// Columns share a domain only if a variable, an argument, an output or an aggregate links them.
// Until `assign`, each field of the definition that names a domain has a domain of its own.
class DomainAssigner {
 public:
  explicit DomainAssigner(Layout& layout) : layout_(layout), definition_(layout.definition) {}

  void assign(const std::vector<CoreQuery>& cores, const std::vector<Sketch>& sketches) {
    add_places(cores);
    Partition partition(codecs_.size());
    std::vector<std::pair<int, OrderedTerm>> ordered;
    auto sketch = sketches.begin();
    for (const Core& core : definition_.cores) {
      for (const Branch& branch : core.branches) {
        const std::vector<int> places = link(core, branch, partition);
        for (const auto& [variable, term] : (sketch++)->ordered)
          ordered.emplace_back(places[variable], term);
      }
    }
    for (const Argument& argument : definition_.arguments) {
      if (argument.core)
        partition.unite(argument.domain, definition_.cores[*argument.core].output_domains[0]);
    }

    const std::vector<int> domains = partition.classes();
    for (std::size_t place = 0; place < domains.size(); ++place) {
      *fields_[place] = domains[place];
      if (domains[place] < std::ssize(definition_.domains)) continue;
      definition_.domains.push_back({codecs_[place].kind(), false});
      layout_.domains.push_back({codecs_[place], {}});
    }
    for (const auto& [place, each] : ordered) {
      definition_.domains[domains[place]].ordered = true;
      layout_.domains[domains[place]] = {each.term.codec, each.ordering};
    }
  }

 private:
  void add_place(int& field, const Codec& codec) {
    field = static_cast<int>(codecs_.size());
    fields_.push_back(&field);
    codecs_.push_back(codec);
  }

  void add_places(const std::vector<CoreQuery>& cores) {
    definition_.relations.resize(layout_.projections.size());
    for (std::size_t i = 0; i < layout_.projections.size(); ++i) {
      const Projection& projection = layout_.projections[i];
      std::vector<int>& columns = definition_.relations[i].column_domains;
      columns.resize(projection.drops_null.size());
      for (int column = 0; column < std::ssize(columns); ++column) {
        add_place(columns[column],
                  std::ranges::find(projection.fields, column, &Field::column)->codec);
      }
    }
    for (std::size_t i = 0; i < layout_.arguments.size(); ++i) {
      add_place(definition_.arguments[i].domain, layout_.arguments[i].codec);
    }
    for (std::size_t number = 0; number < cores.size(); ++number) {
      if (cores[number].arms.empty()) continue;
      const Arm& arm = cores[number].arms[0];
      Core& core = definition_.cores[number];
      core.output_domains.resize(arm.outputs.size());
      for (std::size_t i = 0; i < arm.outputs.size(); ++i)
        add_place(core.output_domains[i], arm.outputs[i].codec);
      for (std::size_t i = 0; i < arm.aggregated.size(); ++i)
        add_place(core.aggregates[i].domain, arm.aggregated[i].codec);
    }
  }

  // Returns a place of each variable.
  std::vector<int> link(const Core& core, const Branch& branch, Partition& partition) const {
    std::vector<int> places(branch.variables.size(), -1);
    const auto link_to = [&](int variable, int place) {
      if (places[variable] < 0) places[variable] = place;
      partition.unite(places[variable], place);
    };
    const auto link_to_argument = [&](int variable, std::size_t argument) {
      link_to(variable, definition_.arguments[argument].domain);
    };
    for (const Atom& atom : branch.atoms) {
      for (std::size_t i = 0; i < atom.variables.size(); ++i) {
        link_to(atom.variables[i], definition_.relations[atom.relation].column_domains[i]);
      }
    }
    for (std::size_t i = 0; i < branch.arguments.size(); ++i) {
      if (const std::optional<int> variable = branch.arguments[i]) link_to_argument(*variable, i);
    }
    for (const Exclusion& each : branch.exclusions) link_to_argument(each.variable, each.argument);
    for (const Range& range : branch.ranges) {
      for (const Range::Bound& each : range.bounds) link_to_argument(each.variable, each.argument);
    }
    for (std::size_t i = 0; i < branch.outputs.size(); ++i)
      link_to(branch.outputs[i], core.output_domains[i]);
    for (std::size_t i = 0; i < branch.aggregated.size(); ++i)
      link_to(branch.aggregated[i], core.aggregates[i].domain);
    return places;
  }

  Layout& layout_;
  Definition& definition_;
  std::vector<int*> fields_;  // for each place
  std::vector<Codec> codecs_;
};

Core without_branches(const CoreQuery& query, std::vector<Operand>& arguments) {
  Core core;
  core.kind = query.kind;
  for (const Aggregate::Function function : query.aggregates)
    core.aggregates.push_back({function, 0});
  for (const auto& [comparison, operand] : query.having)
    core.having.push_back({comparison, intern(arguments, operand)});
  core.order = query.order;
  core.page_rows = query.page_rows;
  core.max_rounds = query.max_rounds;
  return core;
}

bool same_rows(const Scan& a, const Scan& b) {
  return a.table == b.table && a.with_children == b.with_children &&
         a.filters.size() == b.filters.size() &&
         (same(a.filters, b.filters) || std::ranges::all_of(a.filters, [&](Node* filter) {
            return contains(b.filters, filter);
          }));
}

}  // namespace

bool Projection::same_but_for_nulls(const Projection& other) const {
  return std::ranges::equal(scans, other.scans, same_rows) && fields == other.fields;
}

Layout lay_out(const std::vector<CoreQuery>& cores) {
  Layout layout;
  Definition& definition = layout.definition;
  std::vector<Sketch> sketches;
  for (const CoreQuery& core : cores) {
    for (const Arm& arm : core.arms)
      sketches.push_back(sketch_of(core.kind, arm, layout.arguments));
    definition.cores.push_back(without_branches(core, layout.arguments));
  }
  for (const Operand& operand : layout.arguments) {
    const bool is_core = operand.kind == Operand::Kind::kCore;
    definition.arguments.push_back(
        {0, is_core ? std::optional(operand.core) : std::nullopt, operand.single});
  }
  keep_shared_nulls(sketches);
  auto sketch = sketches.begin();
  for (std::size_t core = 0; core < cores.size(); ++core) {
    for (std::size_t arm = 0; arm < cores[core].arms.size(); ++arm, ++sketch) {
      reject_nulls(*sketch);
      sketch->branch.arguments.resize(layout.arguments.size());
      for (std::size_t i = 0; i < sketch->projections.size(); ++i) {
        sketch->branch.atoms[i].relation = intern(layout.projections, sketch->projections[i]);
      }
      definition.cores[core].branches.push_back(std::move(sketch->branch));
    }
  }
  DomainAssigner(layout).assign(cores, sketches);
  return layout;
}

void bind_scan(CoreScan& scan, const std::vector<CoreQuery>& cores, const Layout& layout) {
  const Core& core = layout.definition.cores[scan.core];
  scan.all_arguments = layout.arguments.size();
  scan.outputs = core.output_domains.size();
  scan.aggregates = core.aggregates.size();
  scan.arguments.clear();
  for (const Operand& operand : scan.own_operands.empty() ? scan.operands : scan.own_operands) {
    scan.arguments.push_back(
        static_cast<int>(std::ranges::find(layout.arguments, operand) - layout.arguments.begin()));
  }
  for (ScanColumn& column : scan.columns) {
    using Kind = ScanColumn::Kind;
    if (column.kind == Kind::kOutput || (column.kind == Kind::kShape && column.source >= 0)) {
      column.domain = core.output_domains[column.source];
      column.codec = cores[scan.core].arms[0].outputs[column.source].codec;
    } else if (column.kind == Kind::kAggregate) {
      const Aggregate& aggregate = core.aggregates[column.source];
      column.is_count = aggregate.function == Aggregate::Function::kCount;
      if (column.is_count || aggregate.function == Aggregate::Function::kSum) continue;
      column.domain = aggregate.domain;
      column.codec = cores[scan.core].arms[0].aggregated[column.source].codec;
    }
  }
}

}  // namespace cqap::pg::query
