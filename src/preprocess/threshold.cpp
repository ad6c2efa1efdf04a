#include "preprocess/threshold.h"

#include <algorithm>
#include <limits>

#include "base/assert.h"

namespace cqap {

double Threshold::of(std::span<const double> log_degrees) const {
  CQAP_ASSERT(log_degrees.size() >= axes.size());
  double greatest = -std::numeric_limits<double>::infinity();
  for (const std::vector<Monomial>& minimum : minima) {
    double least = std::numeric_limits<double>::infinity();
    for (const Monomial& monomial : minimum) {
      double value = monomial.constant;
      for (std::size_t i = 0; i < axes.size(); ++i) value += monomial.exponents[i] * log_degrees[i];
      least = std::min(least, value);
    }
    greatest = std::max(greatest, least);
  }
  return greatest;
}

bool Threshold::ignores_an_axis() const {
  std::vector<bool> used(axes.size());
  for (const std::vector<Monomial>& minimum : minima) {
    for (const Monomial& monomial : minimum) {
      for (std::size_t i = 0; i < axes.size(); ++i) used[i] = used[i] || monomial.exponents[i] > 0;
    }
  }
  return std::ranges::count(used, false) > 0;
}

}  // namespace cqap
