#pragma once

#include <cstddef>
#include <memory>

#include "join/direct.h"
#include "preprocess/build_state.h"
#include "preprocess/cost.h"
#include "preprocess/staircase.h"

namespace cqap {

// What filling the S-views of one branch works with.
struct FillContext {
  BuildState& build;
  const Join& join;
  Direct& direct;
};

// Where a branch's S-views are written and recorded.
struct ViewOutput {
  AreaWriter& writer;
  BranchManifest& branch;

  // Adds to the sizes that cqap_plan shows.
  void note(VarSet view, std::uint64_t rows, std::uint64_t words) const;
};

// Sizes and fills a part of an S-view that holds the first boxes of a staircase. A grid says of
// each cell whether it joins, and stored answers have a whole answer for each.
class StaircaseView {
 public:
  struct Filled {
    std::size_t boxes = 0;  // that are stored whole
    Cost cost;
  };

  static std::unique_ptr<StaircaseView> make(const FillContext& context,
                                             const StaircaseDemand& demand);
  virtual ~StaircaseView() = default;

  // No more cells than this can fit the room.
  virtual double most_cells(const Cost& room) const { return room.most_cells(); }
  // An estimate of what the first boxes take. It may stop early once that is beyond `room`.
  virtual Cost cost(std::size_t boxes, const Cost& room) = 0;
  // An estimate of what `fill` would return, for cqap_advise.
  virtual Filled guess(std::size_t boxes, const Cost& room) = 0;
  // Stores the first boxes: as many of them as the room's words and rows allow.
  virtual Filled fill(std::size_t boxes, const Cost& room, const ViewOutput& output) = 0;

  // The most boxes, up to `boxes`, whose cost is within the room.
  std::size_t boxes_within(std::size_t boxes, const Cost& room);

  VarSet view() const { return view_; }
  VarSet axes() const { return axes_; }
  Staircase& staircase() { return staircase_; }
  const Staircase& staircase() const { return staircase_; }

 protected:
  StaircaseView(const FillContext& context, const StaircaseDemand& demand);

  const FillContext& context() const { return context_; }
  // Adds the axes' rankings to the generation.
  std::vector<Axis> keep_axes(std::size_t boxes);

 private:
  FillContext context_;
  VarSet view_;
  VarSet axes_;
  Staircase staircase_;
};

std::unique_ptr<StaircaseView> make_flat_grid(const FillContext& context,
                                              const StaircaseDemand& demand);
std::unique_ptr<StaircaseView> make_deep_grid(const FillContext& context,
                                              const StaircaseDemand& demand);
std::unique_ptr<StaircaseView> make_answers(const FillContext& context,
                                            const StaircaseDemand& demand);

}  // namespace cqap
