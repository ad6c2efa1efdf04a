#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <queue>
#include <span>
#include <vector>

#include "preprocess/demands.h"
#include "preprocess/statistics.h"

namespace cqap {

// Puts the cells of a view in order of falling threshold, without listing them. Each axis's values
// are ranked by degree and cut into classes of nearly equal degree; a box is one class on each
// axis. The first n boxes always form a staircase: with a cell they hold every cell of no greater
// ranks.
//
// In a symmetric staircase the axes can change places. It has only the cells whose ranks never fall
// from one axis to the next, and each stands for all of its permutations.
class Staircase {
 public:
  using Classes = std::array<std::uint8_t, kMaxVariables>;

  struct Box {
    double threshold = 0;  // the greatest of its cells'
    Classes classes{};
    // These are totals over this box and all before it.
    double cells = 0;
    double rows = 0;    // cells that are the first along the last axis
    Word diagonal = 0;  // the most n such that a cell has every rank n - 1
  };

  Staircase(Threshold threshold, bool symmetric, Statistics& statistics);

  // Whether there is a box of this number. Boxes are made as they are asked for, up to a cap.
  bool has(std::size_t box);
  const Box& operator[](std::size_t box) const { return boxes_[box]; }
  // The greatest threshold of a cell outside the first `boxes`; minus infinity if there is none.
  double threshold_beyond(std::size_t boxes);
  // How many boxes have a greater threshold than this. Nothing if they pass the cap on boxes, or
  // hold over `most_cells`.
  std::optional<std::size_t> boxes_above(double threshold, double most_cells);

  std::size_t axes() const { return axes_.size(); }
  bool symmetric() const { return symmetric_; }
  const Threshold& threshold() const { return threshold_; }
  Word first_rank(std::size_t axis, const Box& box) const {
    return axes_[axis].starts[box.classes[axis]];
  }
  Word end_rank(std::size_t axis, const Box& box) const {
    return axes_[axis].starts[box.classes[axis] + 1];
  }
  Id id(std::size_t axis, Word rank) const { return (*axes_[axis].ranked)[rank][0]; }
  // Gives the variables of the axes the values of these ranks.
  void bind(const Binding& ranks, VarSet variables, Binding& binding) const;
  // The values of an axis, and the fewest that any has.
  Word values(std::size_t axis) const { return axes_[axis].starts.back(); }
  Word values() const;
  std::span<const Word> class_ends(std::size_t axis) const {
    return std::span(axes_[axis].starts).subspan(1);
  }
  std::uint8_t class_of(std::size_t axis, Word rank) const;
  Classes classes_at(const Binding& ranks) const;
  // Whether the first `boxes` hold a cell.
  bool holds(std::size_t boxes, Binding ranks) const;
  // Of two axes: by the other's class, the rank at which the first `boxes` end along this one.
  std::vector<Word> row_ends(std::size_t boxes, std::size_t axis) const;

  // The ranks of the cell, or the row, that is `position` cells or rows in, roughly.
  Binding cell_near(double position, double Box::*total) const;

  // Calls `visit(ranks)` for the box's cells over the first `count` axes, while it returns true.
  template <typename Visit>
  bool for_cells(const Box& box, std::size_t count, Visit&& visit) const {
    Binding ranks{};
    const auto restart_from = [&](std::size_t axis) {
      for (; axis < count; ++axis) {
        ranks[axis] = std::max(first_rank(axis, box), symmetric_ && axis > 0 ? ranks[axis - 1] : 0);
      }
    };
    restart_from(0);
    while (visit(ranks)) {
      std::size_t i = count;
      while (i > 0 && ++ranks[i - 1] == end_rank(i - 1, box)) --i;
      if (i == 0) return true;
      restart_from(i);
    }
    return false;
  }

 private:
  struct Ranks {
    const Rows* ranked;
    std::vector<Word> starts;  // of each class, and then the end
    std::vector<double> log_degrees;
  };
  // A box comes after every box whose classes are no greater.
  struct Later {
    bool operator()(const Box& a, const Box& b) const {
      return a.threshold != b.threshold ? a.threshold < b.threshold : a.classes > b.classes;
    }
  };

  double threshold_of(const Classes& classes) const;
  void push_successors(const Classes& classes);
  void take_next();

  Threshold threshold_;
  bool symmetric_;
  std::vector<Ranks> axes_;
  std::vector<Box> boxes_;
  std::priority_queue<Box, std::vector<Box>, Later> frontier_;
};

}  // namespace cqap
