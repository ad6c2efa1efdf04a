#include "planner/pmtds.h"

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>
#include <utility>

#include "planner/subsets.h"

namespace cqap {
namespace {

constexpr std::size_t kMaxViews = std::numeric_limits<ViewMask>::digits;
// The rules multiply with the PMTDs, so these cap the search for rules. The first is enough for
// every PMTD of a path of five hops.
constexpr std::size_t kMaxPmtds = 128;
constexpr std::size_t kMaxInducedPmtds = 24;

// Whether each view of `small` is inside a view of `big` of the same kind.
bool dominates(const Pmtd& big, const Pmtd& small) {
  return std::ranges::all_of(small.nodes, [&](const PmtdNode& inner) {
    return std::ranges::any_of(big.nodes, [&](const PmtdNode& outer) {
      return outer.stored == inner.stored && outer.view.contains(inner.view);
    });
  });
}

// Keeps `found` free of domination. Of two that dominate each other, the smaller tree stays.
void add_if_minimal(std::vector<Pmtd>& found, Pmtd candidate) {
  for (const Pmtd& known : found) {
    if (!dominates(candidate, known)) continue;
    if (known.nodes.size() <= candidate.nodes.size() || !dominates(known, candidate)) return;
  }
  std::erase_if(found, [&](const Pmtd& known) { return dominates(known, candidate); });
  found.push_back(std::move(candidate));
}

Pmtd with_child(Pmtd tree, const Pmtd& child) {
  const int offset = static_cast<int>(tree.nodes.size());
  for (PmtdNode node : child.nodes) {
    node.parent = node.parent < 0 ? 0 : node.parent + offset;
    tree.nodes.push_back(node);
  }
  return tree;
}

// Which bags the Decomposer tries, and so which tree decompositions it follows.
enum class BagChoice : std::uint8_t {
  kEvery,
  kNarrow,   // each bag adds as few variables as it can
  kShallow,  // each bag adds all the neighbours of its border
};

// Builds PMTDs from the root down. A subtree is responsible for a `part` of the variables, and its
// top node holds the `border` that joins the part to the rest, and some of the part.
class Decomposer {
 public:
  Decomposer(const Cqap& query, BagChoice choice, Effort& effort)
      : query_(query), choice_(choice), effort_(effort) {}

  std::vector<Pmtd> roots() { return subtrees(query_.all() - query_.access, query_.access, false); }
  bool gave_up() const { return too_many_ || effort_.exhausted(); }

 private:
  const std::vector<Pmtd>& subtrees(VarSet part, VarSet border, bool stored_only) {
    const auto key = std::tuple(part, border, stored_only);
    if (const auto known = memo_.find(key); known != memo_.end()) return known->second;
    std::vector<Pmtd> found;
    for (const VarSet added : choices(part, border)) {
      if (!effort_.spend(300) || too_many_) break;
      if (!stored_only) grow({border | added, false}, part, border, found);
      if (query_.head.contains(added)) grow({border | added, true}, part, border, found);
    }
    if (choice_ != BagChoice::kEvery)
      grow({border | (part & query_.head), true}, part, border, found);
    return memo_[key] = std::move(found);
  }

  // Adds every subtree that has `top` as its top node.
  void grow(View top, VarSet part, VarSet border, std::vector<Pmtd>& found) {
    if (top.vars.empty() && !top.stored && !part.empty()) return;
    std::vector<VarSet> below = query_.components(part - top.vars);
    // An S-view's rows already join with all that is not output.
    if (top.stored) std::erase_if(below, [&](VarSet child) { return !child.meets(query_.head); });
    for (const VarSet child : below) {
      if (!free_connex(child) || (child == part && query_.border(child) == border)) return;
    }
    std::vector<Pmtd> trees{Pmtd{{PmtdNode{top.vars, top.stored}}}};
    for (const VarSet child : below) {
      trees = combine(trees, subtrees(child, query_.border(child), top.stored));
    }
    for (Pmtd& tree : trees) keep(found, std::move(tree));
  }

  std::vector<Pmtd> combine(const std::vector<Pmtd>& trees, const std::vector<Pmtd>& children) {
    std::vector<Pmtd> combined;
    for (const Pmtd& tree : trees) {
      for (const Pmtd& child : children) {
        if (!gave_up()) keep(combined, with_child(tree, child));
      }
    }
    // The first tree has only T-views if any has, so cutting from the back never loses that one.
    if (choice_ != BagChoice::kEvery && combined.size() > kMaxInducedPmtds)
      combined.resize(kMaxInducedPmtds);
    return combined;
  }

  void keep(std::vector<Pmtd>& found, Pmtd tree) {
    effort_.spend(100 + 10 * std::ssize(tree.nodes) * std::ssize(found));
    add_if_minimal(found, std::move(tree));
    // Trees that are found later may still dominate most of these.
    if (choice_ == BagChoice::kEvery && found.size() > 4 * kMaxPmtds) too_many_ = true;
  }

  bool free_connex(VarSet child) const {
    return !child.meets(query_.head) || query_.head.contains(query_.border(child));
  }

  std::vector<VarSet> choices(VarSet part, VarSet border) const {
    if (choice_ == BagChoice::kEvery) return subsets(part);
    VarSet added;
    if (choice_ == BagChoice::kShallow) {
      added = query_.border(border) & (part.meets(query_.head) ? part & query_.head : part);
    }
    while (added != part && (added.empty() || widest_border(part - added) == (border | added))) {
      added |= best_to_add(part - added, border | added);
    }
    return {added};
  }

  VarSet widest_border(VarSet rest) const {
    VarSet widest;
    for (const VarSet child : query_.components(rest)) {
      if (query_.border(child).size() > widest.size()) widest = query_.border(child);
    }
    return widest;
  }

  // Head variables go first, which keeps the tree free-connex. Then the narrowest border wins, and
  // then a variable that an atom ties to the bag.
  Var best_to_add(VarSet rest, VarSet bag) const {
    const auto rank = [&](Var v) {
      return std::tuple(!query_.head.contains(v), widest_border(rest - v).size(),
                        !query_.border(bag).contains(v));
    };
    Var best = rest.front();
    for (const Var v : rest) {
      if (rank(v) < rank(best)) best = v;
    }
    return best;
  }

  const Cqap& query_;
  BagChoice choice_;
  Effort& effort_;
  bool too_many_ = false;
  std::map<std::tuple<VarSet, VarSet, bool>, std::vector<Pmtd>> memo_;
};

std::optional<PmtdSet> number_views(std::vector<Pmtd> pmtds) {
  PmtdSet set;
  for (const Pmtd& pmtd : pmtds) {
    ViewMask mask = 0;
    for (const PmtdNode& node : pmtd.nodes) {
      const View view{node.view, node.stored};
      const auto at = std::ranges::find(set.views, view) - set.views.begin();
      if (at == kMaxViews) return std::nullopt;
      if (at == std::ssize(set.views)) set.views.push_back(view);
      mask |= ViewMask{1} << at;
    }
    set.masks.push_back(mask);
  }
  set.pmtds = std::move(pmtds);
  return set;
}

}  // namespace

ViewMask PmtdSet::stored_views() const {
  ViewMask mask = 0;
  for (std::size_t i = 0; i < views.size(); ++i) {
    if (views[i].stored) mask |= ViewMask{1} << i;
  }
  return mask;
}

std::optional<PmtdSet> all_pmtds(const Cqap& query, Effort& effort) {
  Decomposer decomposer(query, BagChoice::kEvery, effort);
  std::vector<Pmtd> pmtds = decomposer.roots();
  if (decomposer.gave_up() || pmtds.size() > kMaxPmtds) return std::nullopt;
  return number_views(std::move(pmtds));
}

std::vector<PmtdSet> induced_pmtds(const Cqap& query) {
  Effort unlimited(std::numeric_limits<std::int64_t>::max());
  std::vector<PmtdSet> sets;
  for (const BagChoice choice : {BagChoice::kNarrow, BagChoice::kShallow}) {
    // The decomposition has at most kMaxVariables nodes, and each gives at most three views.
    PmtdSet set = number_views(Decomposer(query, choice, unlimited).roots()).value();
    if (sets.empty() || set.views != sets.front().views) sets.push_back(std::move(set));
  }
  return sets;
}

PmtdSet trivial_pmtds(const Cqap& query) {
  return number_views({Pmtd{{PmtdNode{query.all(), false}}}, Pmtd{{PmtdNode{query.head, true}}}})
      .value();
}

}  // namespace cqap
