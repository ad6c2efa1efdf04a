#include "preprocess/staircase_view.h"

#include <algorithm>

namespace cqap {

void ViewOutput::note(VarSet view, std::uint64_t rows, std::uint64_t words) const {
  auto size = std::ranges::find(branch.sizes, view, &ViewSize::view);
  if (size == branch.sizes.end()) size = branch.sizes.insert(size, {view, 0, 0});
  size->rows += rows;
  size->bytes += words * sizeof(Word);
}

std::unique_ptr<StaircaseView> StaircaseView::make(const FillContext& context,
                                                   const StaircaseDemand& demand) {
  return demand.whole_answers ? make_answers(context, demand) : make_grid(context, demand);
}

StaircaseView::StaircaseView(const FillContext& context, const StaircaseDemand& demand)
    : context_(context),
      view_(demand.view),
      axes_(demand.whole_answers ? context.join.query.access : demand.view),
      staircase_(demand.threshold, context.build.statistics()) {}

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

void StaircaseView::bind(const Binding& ranks, std::size_t count) {
  std::size_t axis = 0;
  for (const Var v : axes_) {
    if (axis == count) break;
    context_.direct.search().binding[number(v)] = staircase_.id(axis, ranks[axis]);
    ++axis;
  }
}

std::vector<Axis> StaircaseView::keep_axes(std::size_t boxes) {
  std::vector<Axis> axes;
  for (std::size_t i = 0; i < staircase_.axes(); ++i) {
    Axis& axis =
        axes.emplace_back(Axis{context_.build.keep_ranking(staircase_.threshold().axes[i])});
    for (std::size_t box = 0; box < boxes; ++box) {
      axis.ranks = std::max(axis.ranks, staircase_.end_rank(i, staircase_[box]));
    }
  }
  return axes;
}

}  // namespace cqap
