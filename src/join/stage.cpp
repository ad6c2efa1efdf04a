#include "join/stage.h"

#include <utility>

namespace cqap {

Probe::Probe(const Input& input, const JoinAtom& atom, VarSet bound, Var wanted)
    : Probe(input.lookup(atom.table, atom.columns(bound), var(atom.column(wanted))),
            atom.variables) {}

Probe::Probe(const Lookup& lookup, std::span<const Var> variables) : lookup_(&lookup) {
  for (const Var column : lookup.grouping().key) {
    key_[width_++] = static_cast<std::uint8_t>(number(variables[number(column)]));
  }
}

const Stage& Stages::make(VarSet vars) {
  auto stage = std::make_unique<Stage>();
  stage->vars = vars;
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    if (!join_.query.atoms[a].meets(vars)) stage->checks.emplace_back(input_, join_, a);
  }
  const std::vector<VarSet> parts = join_.query.components(vars);
  if (parts.size() == 1) {
    stage->parts.push_back(stage.get());
    connect(*stage);
  } else {
    for (const VarSet part : parts) stage->parts.push_back(&of(part));
  }
  stages_[vars.bits()] = std::move(stage);
  return *stages_[vars.bits()];
}

void Stages::connect(Stage& stage) const {
  stage.border = join_.query.border(stage.vars);
  stage.nodes.resize(stage.vars.size());
  int links = 0;
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    const VarSet free = join_.query.atoms[a] & stage.vars;
    const VarSet bound = join_.query.atoms[a] - free;
    links += free.size() * (free.size() - 1) / 2;
    for (const Var v : free) {
      Stage::Node& node = stage.nodes[stage.vars.position(v)];
      const bool filters =
          !bound.empty() || free.size() == 1 || input_.is_delta(join_.atoms[a].table);
      (filters ? node.filters : node.domains).emplace_back(input_, join_.atoms[a], bound, v);
      if (filters) stage.anchored |= v;
      node.neighbors |= free - v;
    }
  }
  for (const Var v : given_ == nullptr ? VarSet() : given_->variables & stage.vars) {
    stage.nodes[stage.vars.position(v)].filters.emplace_back(given_->sets[number(v)]);
    stage.anchored |= v;
  }
  stage.tree = links == stage.vars.size() - 1;
  if (!stage.tree) return;
  for (Stage::Node& node : stage.nodes) node.edges.resize(node.neighbors.size());
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    const VarSet atom = join_.query.atoms[a];
    const VarSet free = atom & stage.vars;
    for (const Var from : free.size() == 2 ? free : VarSet()) {
      const Var to = (free - from).front();
      Stage::Node& node = stage.nodes[stage.vars.position(from)];
      node.edges[node.neighbors.position(to)] = {Probe(input_, join_.atoms[a], atom - to, to),
                                                 Probe(input_, join_.atoms[a], atom - free, to)};
    }
  }
}

}  // namespace cqap
