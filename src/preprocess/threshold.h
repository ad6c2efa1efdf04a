#pragma once

#include <span>
#include <vector>

#include "store/manifest.h"

namespace cqap {

// Says which cells of an S-view have to be stored. A cell is a value for each of some variables,
// the axes, and it has to be stored if log T is less than its threshold. The threshold depends only
// on the degrees of the cell's values, and never falls as one of them rises. So the cells to store
// always form a staircase.
struct Threshold {
  // A product of powers of the degrees, as its logarithm to base 2.
  struct Monomial {
    double constant = 0;
    std::vector<double> exponents;  // by axis; none is negative
  };

  std::vector<Grouping> axes;  // where each axis's degree is measured
  // One list for each rule that stores into the view. A rule wants the least of its monomials, and
  // the threshold is the most that any rule wants.
  std::vector<std::vector<Monomial>> minima;

  double of(std::span<const double> log_degrees) const;
  // Whether some axis's degree makes no difference.
  bool ignores_an_axis() const;
};

}  // namespace cqap
