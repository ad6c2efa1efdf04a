#pragma once

#include <cstddef>
#include <memory>

#include "join/direct.h"
#include "preprocess/cost.h"
#include "preprocess/staircase.h"
#include "preprocess/workshop.h"

namespace cqap {

// What filling the S-views of one branch works with.
struct Filling {
  Workshop& workshop;
  const Join& join;
  Direct& direct;
};

// Where they go.
struct Target {
  AreaWriter& writer;
  BranchManifest& branch;

  // Adds to the sizes that cqap_plan shows.
  void note(VarSet view, std::uint64_t rows, std::uint64_t words) const;
};

// A part of an S-view that holds the first boxes of a staircase.
class StaircaseView {
 public:
  struct Filled {
    std::size_t boxes = 0;  // that are stored whole
    Cost cost;
  };

  static std::unique_ptr<StaircaseView> make(const Filling& filling, const StaircaseDemand& demand);
  virtual ~StaircaseView() = default;

  // For deciding what fits. It may stop estimating once the result is beyond `room`.
  virtual Cost cost(std::size_t boxes, const Cost& room) = 0;
  // What `fill` would probably do.
  virtual Filled guess(std::size_t boxes, const Cost& room) = 0;
  // Stores the first boxes: as many of them as the room's words and rows allow.
  virtual Filled fill(std::size_t boxes, const Cost& room, const Target& target) = 0;

  // The most boxes, up to `boxes`, whose cost is within the room.
  std::size_t boxes_within(std::size_t boxes, const Cost& room);

  VarSet view() const { return view_; }
  VarSet axes() const { return axes_; }
  Staircase& staircase() { return staircase_; }

 protected:
  StaircaseView(const Filling& filling, const StaircaseDemand& demand);

  const Filling& filling() const { return filling_; }
  // Binds the first `count` axes to the values of these ranks.
  void bind(const Binding& ranks, std::size_t count);
  // Adds the axes' rankings to the generation.
  std::vector<Axis> keep_axes(std::size_t boxes);

 private:
  Filling filling_;
  VarSet view_;
  VarSet axes_;
  Staircase staircase_;
};

std::unique_ptr<StaircaseView> make_grid(const Filling& filling, const StaircaseDemand& demand);
std::unique_ptr<StaircaseView> make_answers(const Filling& filling, const StaircaseDemand& demand);

}  // namespace cqap
