#include "preprocess/staircase_view.h"

#include <algorithm>
#include <tuple>
#include <vector>

namespace cqap {
namespace {

// A symmetric staircase tries each order of its axes for each box.
constexpr int kMostSymmetricAxes = 4;

// The join's atoms in a fixed order, after two variables have changed places.
auto atoms_after_swap(const Join& join, Var a, Var b) {
  std::vector<std::tuple<int, bool, std::vector<int>>> atoms;
  for (const JoinAtom& atom : join.atoms) {
    std::vector<int> variables;
    variables.reserve(atom.variables.size());
    for (const Var v : atom.variables) variables.push_back(number(v == a ? b : v == b ? a : v));
    atoms.emplace_back(atom.table, atom.counts_duplicates, std::move(variables));
  }
  std::ranges::sort(atoms);
  return atoms;
}

// Whether all permutations of a cell have the same answer, and the axes the same ranks. A summary
// may speak of one argument alone.
bool is_symmetric(const Join& join, VarSet axes, const Threshold& threshold) {
  if (axes.size() < 2 || axes.size() > kMostSymmetricAxes || join.summary) return false;
  if (std::ranges::count(threshold.axes, threshold.axes.front()) != axes.size()) return false;
  const Var first = axes.front();
  for (const Var other : axes - first) {
    if (atoms_after_swap(join, first, other) != atoms_after_swap(join, first, first)) return false;
  }
  return true;
}

}  // namespace

void ViewOutput::note(VarSet view, std::uint64_t rows, std::uint64_t words) const {
  auto size = std::ranges::find(branch.sizes, view, &ViewSize::view);
  if (size == branch.sizes.end()) size = branch.sizes.insert(size, {view, 0, 0});
  size->rows += rows;
  size->bytes += words * sizeof(Word);
}

std::unique_ptr<StaircaseView> StaircaseView::make(const FillContext& context,
                                                   const StaircaseDemand& demand) {
  if (demand.whole_answers) return make_answers(context, demand);
  return demand.view.size() == 2 ? make_flat_grid(context, demand)
                                 : make_deep_grid(context, demand);
}

StaircaseView::StaircaseView(const FillContext& context, const StaircaseDemand& demand)
    : context_(context),
      view_(demand.view),
      axes_(demand.whole_answers ? context.join.query.access : demand.view),
      staircase_(demand.threshold, is_symmetric(context.join, axes_, demand.threshold),
                 context.build.statistics()) {}

std::size_t StaircaseView::boxes_within(std::size_t boxes, const Cost& room) {
  std::size_t fits = 0;
  while (fits < boxes) {
    const std::size_t middle = (fits + boxes + 1) / 2;
    if (cost(middle, room).within(room)) {
      fits = middle;
    } else {
      boxes = middle - 1;
    }
  }
  return fits;
}

std::vector<Axis> StaircaseView::keep_axes(std::size_t boxes) {
  std::vector<Axis> axes;
  for (std::size_t i = 0; i < staircase_.axes(); ++i) {
    Axis& axis =
        axes.emplace_back(Axis{context_.build.keep_ranking(staircase_.threshold().axes[i])});
    const std::size_t longest = staircase_.symmetric() ? staircase_.axes() - 1 : i;
    for (std::size_t box = 0; box < boxes; ++box) {
      axis.ranks = std::max(axis.ranks, staircase_.end_rank(longest, staircase_[box]));
    }
  }
  return axes;
}

}  // namespace cqap
