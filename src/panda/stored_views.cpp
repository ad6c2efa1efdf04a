#include "panda/stored_views.h"

#include <algorithm>
#include <utility>

namespace cqap {
namespace {

bool serves(const ListedView& listed, const ViewUse& use) {
  return listed.view == use.view && listed.key == use.key && listed.pmtd == use.pmtd;
}

// Which of two ranks is lower is a coin's toss, so this takes no branch.
void order_two(Id& low, Id& high) {
  const Id least = std::min(low, high);
  high ^= low ^ least;
  low = least;
}

// An insertion sort, as there are seldom more than two.
void sort_ranks(Binding& ranks, std::size_t count) {
  for (std::size_t i = 1; i < count; ++i) {
    for (std::size_t j = i; j > 0; --j) order_two(ranks[j - 1], ranks[j]);
  }
}

}  // namespace

// Returns false if some value ranks too low to be in any cell.
bool StoredViews::find_ranks(std::span<const Axis> axes, VarSet vars, const Binding& binding,
                             Binding& ranks) const {
  std::size_t i = 1;
  for (const Var v : vars.empty() ? vars : vars - vars.front())
    input_.prefetch(manifest_.rankings[axes[i++].ranking].ranks.address(binding[number(v)], 1));
  i = 0;
  for (const Var v : vars) {
    const Array& by_id = manifest_.rankings[axes[i].ranking].ranks;
    const Id id = binding[number(v)];
    if (id >= by_id.size) return false;
    ranks[i] = *by_id.record(input_, id, 1);
    if (ranks[i] >= axes[i].ranks) return false;
    ++i;
  }
  return true;
}

// Returns nothing if the cell lies outside the staircase.
std::optional<bool> StoredViews::test(const Grid& grid, const Binding& binding) const {
  Binding ranks;
  if (!find_ranks(grid.axes, grid.view, binding, ranks)) return {};
  if (grid.symmetric) sort_ranks(ranks, grid.axes.size());
  std::size_t half = 0;
  if (grid.rows.size() == 2) {
    half = static_cast<std::size_t>(ranks[1] < ranks[0]);
    order_two(ranks[0], ranks[1]);
  }
  const Entry row = grid.rows[half].find(stored_, ranks.data());
  return row.contains_before_last(stored_, ranks[grid.axes.size() - 1]);
}

Entry StoredViews::find(const StoredAnswers& stored, const Binding& binding) const {
  Binding key;
  if (!find_ranks(stored.axes, join_.query.access, binding, key)) return {};
  if (stored.symmetric) sort_ranks(key, stored.axes.size());
  return stored.answers.find(stored_, key.data());
}

Entry StoredViews::find(const ListedView& listed, const Binding& binding) const {
  Binding key;
  gather(binding, listed.key, key.data());
  return listed.lists.find(stored_, key.data());
}

std::optional<bool> StoredViews::test_head(const Binding& request, Work& work) const {
  for (const Grid& grid : branch_.grids) {
    if (grid.view != join_.query.head || grid.view != join_.query.access) continue;
    work.spend(grid_probe_work(grid.view));
    if (const std::optional<bool> yes = test(grid, request)) return yes;
  }
  return {};
}

Entry StoredViews::find_head(const Binding& request, Work& work) const {
  for (const StoredAnswers& stored : branch_.answers) {
    work.spend(answers_probe_work(join_.query.access));
    const Entry entry = find(stored, request);
    if (entry.count() > 0) return entry;
  }
  return {};
}

[[gnu::flatten]] bool StoredViews::answer(const Binding& request, Listing listing, Work& work,
                                          Answer& out) const {
  if (const std::optional<bool> yes = test_head(request, work)) {
    out.rows = *yes ? 1 : 0;
    return true;
  }
  const Entry entry = find_head(request, work);
  if (entry.count() > 0) layout_.read(entry, stored_, listing, out);
  return entry.count() > 0;
}

std::optional<std::size_t> StoredViews::size(const Binding& request, Work& work) const {
  if (const std::optional<bool> yes = test_head(request, work)) return *yes ? 1 : 0;
  const Entry entry = find_head(request, work);
  if (entry.count() == 0) return {};
  return entry.is_empty_mark() ? 0 : entry.count();
}

// Whether the view, read in this way, is the one that holds whole answers.
bool StoredViews::is_head(const ViewUse& use) const {
  return use.view == join_.query.head && use.key == join_.query.access &&
         use.pmtd == ListedView::kShared;
}

bool StoredViews::has(const ViewUse& use, const Binding& binding, Work& work) const {
  for (const Grid& grid : branch_.grids) {
    if (grid.view != use.view || grid.view != use.key) continue;
    work.spend(grid_probe_work(grid.view));
    if (const std::optional<bool> yes = test(grid, binding)) return *yes;
  }
  for (const StoredAnswers& stored : branch_.answers) {
    if (!is_head(use)) break;
    work.spend(answers_probe_work(use.key));
    const Entry entry = find(stored, binding);
    if (entry.count() > 0) return !entry.is_empty_mark();
  }
  return std::ranges::any_of(branch_.listed, [&](const ListedView& listed) {
    if (!serves(listed, use)) return false;
    work.spend(kListedProbeWork);
    return find(listed, binding).count() > 0;
  });
}

void StoredViews::list(const ViewUse& use, const Binding& binding, Rows& out) const {
  const auto append = [&](const Id* rows, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) out.add(rows + i * out.width());
  };
  for (const StoredAnswers& stored : branch_.answers) {
    const Entry entry = is_head(use) ? find(stored, binding) : Entry();
    if (entry.count() == 0) continue;
    Answer whole;
    layout_.read(entry, stored_, {}, whole);
    append(whole.ids.data(), whole.rows);
    return;
  }
  for (const ListedView& listed : branch_.listed) {
    if (!serves(listed, use)) continue;
    const Entry entry = find(listed, binding);
    append(entry.rows(stored_, out.width()).data(), entry.count());
  }
}

}  // namespace cqap
