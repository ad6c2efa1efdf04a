#include "panda/yannakakis.h"

#include <algorithm>
#include <utility>

namespace cqap {

ViewUse use_of(const Plan& plan, int pmtd, int node, const Cqap& query) {
  const std::vector<PmtdNode>& nodes = plan.pmtds[pmtd].nodes;
  const VarSet view = nodes[node].view;
  const VarSet key = view & (node == 0 ? query.access : nodes[nodes[node].parent].view);
  const bool own_copy = key != view && std::ranges::count(nodes, node, &PmtdNode::parent) > 0;
  return {view, key, own_copy ? pmtd : ListedView::kShared};
}

Yannakakis::Yannakakis(const Plan& plan, int pmtd, const Cqap& query, const StoredViews& stored,
                       Work& work)
    : query_(query), stored_(stored), work_(work), nodes_(plan.pmtds[pmtd].nodes.size()) {
  for (int n = static_cast<int>(nodes_.size()) - 1; n >= 0; --n) {
    const PmtdNode& source = plan.pmtds[pmtd].nodes[n];
    Node& node = nodes_[n];
    node.use = use_of(plan, pmtd, n, query);
    node.stored = source.stored;
    node.listing = node.listing || (node.use.view - node.use.key).meets(query.head);
    if (n == 0) break;
    nodes_[source.parent].children.push_back(n);
    nodes_[source.parent].listing = nodes_[source.parent].listing || node.listing;
  }
}

bool Yannakakis::children_have(const Node& node) {
  return std::ranges::all_of(node.children, [this](int child) { return has(child); });
}

// Whether the subtree at a node has a row that agrees with the binding on the node's key.
bool Yannakakis::has(int position) {
  const Node& node = nodes_[position];
  if (node.stored) {
    return stored_.has(node.use, binding_, work_) &&
           (node.use.key != node.use.view || children_have(node));
  }
  work_.spend(1);
  Binding key;
  gather(binding_, node.use.key, key.data());
  return node.keys.find(key.data()) != RowSet::kAbsent;
}

// The way up: keeps those rows of a T-view that all of its children have.
void Yannakakis::reduce(Node& node, const Rows& rows) {
  const VarSet head = node.use.view & query_.head;
  node.keys = RowSet(node.use.key.size());
  node.heads = RowSet(head.size());
  const CacheScope cache;
  Binding row;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    work_.spend(1);
    scatter(rows[i], node.use.view, binding_);
    cache.relieve();
    if (!children_have(node)) continue;
    gather(binding_, node.use.key, row.data());
    const Word key = node.keys.add(row.data());
    if (!node.listing) continue;
    // The key of a listing node is among its head variables, so a head row is in one group.
    gather(binding_, head, row.data());
    const std::size_t known = node.heads.size();
    node.groups.resize(node.keys.size());
    if (node.heads.add(row.data()) == known) node.groups[key].push_back(static_cast<Word>(known));
  }
}

// The way down: binds the head variables of the nodes from `next` on in each way that they allow.
void Yannakakis::descend(std::size_t next, RowSet& answers) {
  while (next < nodes_.size() &&
         (!nodes_[next].listing || nodes_[next].use.key == nodes_[next].use.view)) {
    ++next;
  }
  Binding row;
  if (next == nodes_.size()) {
    check_interrupts();
    gather(binding_, query_.head, row.data());
    answers.add(row.data());
    return;
  }
  const Node& node = nodes_[next];
  if (node.stored) {
    const VarSet added = node.use.view - node.use.key;
    Rows rows(added.size());
    stored_.list(node.use, binding_, rows);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      scatter(rows[i], added, binding_);
      descend(next + 1, answers);
    }
    return;
  }
  gather(binding_, node.use.key, row.data());
  const Word key = node.keys.find(row.data());
  if (key == RowSet::kAbsent) throw_damaged("The stored plan is not free-connex.");
  for (const Word head : node.groups[key]) {
    scatter(node.heads.rows()[head], node.use.view & query_.head, binding_);
    descend(next + 1, answers);
  }
}

void Yannakakis::run(const TViews& views, const Rows& requests, RowSet& answers) {
  const auto is_empty = [&](const Node& node) {
    const auto view = views.find(node.use.view);
    return !node.stored && (view == views.end() || view->second.size() == 0);
  };
  if (std::ranges::any_of(nodes_, is_empty)) return;
  for (std::size_t n = nodes_.size(); n-- > 0;) {
    if (!nodes_[n].stored) reduce(nodes_[n], views.at(nodes_[n].use.view).rows());
  }
  const CacheScope cache;
  for (std::size_t i = 0; i < requests.size(); ++i) {
    scatter(requests[i], query_.access, binding_);
    if (has(0)) descend(0, answers);
    cache.relieve();
  }
}

}  // namespace cqap
