#include "join/subjoin.h"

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

const Subjoin& Subjoins::make(VarSet vars) {
  auto subjoin = std::make_unique<Subjoin>();
  subjoin->vars = vars;
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    if (!join_.query.atoms[a].meets(vars)) subjoin->checks.emplace_back(input_, join_, a);
  }
  const std::vector<VarSet> parts = join_.query.components(vars);
  if (parts.size() == 1) {
    subjoin->parts.push_back(subjoin.get());
    connect(*subjoin);
  } else {
    for (const VarSet part : parts) subjoin->parts.push_back(&of(part));
  }
  subjoins_[vars.bits()] = std::move(subjoin);
  return *subjoins_[vars.bits()];
}

void Subjoins::connect(Subjoin& subjoin) const {
  subjoin.border = join_.query.border(subjoin.vars);
  subjoin.nodes.resize(subjoin.vars.size());
  int links = 0;
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    const VarSet free = join_.query.atoms[a] & subjoin.vars;
    const VarSet bound = join_.query.atoms[a] - free;
    links += free.size() * (free.size() - 1) / 2;
    for (const Var v : free) {
      Subjoin::Node& node = subjoin.nodes[subjoin.vars.position(v)];
      const bool filters =
          !bound.empty() || free.size() == 1 || input_.is_delta(join_.atoms[a].table);
      (filters ? node.filters : node.domains).emplace_back(input_, join_.atoms[a], bound, v);
      if (filters) subjoin.anchored |= v;
      node.neighbors |= free - v;
    }
  }
  for (const Var v : given_ == nullptr ? VarSet() : given_->variables & subjoin.vars) {
    subjoin.nodes[subjoin.vars.position(v)].filters.emplace_back(given_->sets[number(v)]);
    subjoin.anchored |= v;
  }
  subjoin.tree = links == subjoin.vars.size() - 1;
  if (!subjoin.tree) return;
  for (Subjoin::Node& node : subjoin.nodes) node.edges.resize(node.neighbors.size());
  for (std::size_t a = 0; a < join_.atoms.size(); ++a) {
    const VarSet atom = join_.query.atoms[a];
    const VarSet free = atom & subjoin.vars;
    for (const Var from : free.size() == 2 ? free : VarSet()) {
      const Var to = (free - from).front();
      Subjoin::Node& node = subjoin.nodes[subjoin.vars.position(from)];
      node.edges[node.neighbors.position(to)] = {Probe(input_, join_.atoms[a], atom - to, to),
                                                 Probe(input_, join_.atoms[a], atom - free, to)};
    }
  }
}

}  // namespace cqap
