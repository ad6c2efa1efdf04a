#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include "store/id_set.h"

namespace cqap {

// What it takes to store something. A Cost that is there to be spent is called room.
struct Cost {
  double words = 0;   // as AreaWriter::words counts them
  double rows = 0;    // S-view tuples; a stored "no rows" counts as one
  double effort = 0;  // the build's time, in the units of Work, each about a nanosecond

  // The most cells that this much room can hold, at a bit each.
  double most_cells() const { return std::min(rows, words * kWordBits); }

  bool within(const Cost& room) const {
    return words <= room.words && rows <= room.rows && effort <= room.effort;
  }
  Cost& operator+=(const Cost& other) {
    return *this = {words + other.words, rows + other.rows, effort + other.effort};
  }
  friend Cost operator+(Cost a, const Cost& b) { return a += b; }
  friend Cost operator*(const Cost& a, double n) { return {a.words * n, a.rows * n, a.effort * n}; }
  // What is left of the room `a` after spending `b`, and never less than nothing.
  friend Cost operator-(const Cost& a, const Cost& b) {
    return {std::max(a.words - b.words, 0.0), std::max(a.rows - b.rows, 0.0),
            std::max(a.effort - b.effort, 0.0)};
  }
};

// The cost of a search that was given up. It fits in no room.
inline constexpr Cost kTooMuch{0, 0, 1e30};
// A rough estimate of the time to start a search and to write its result, which Work leaves out.
inline constexpr double kEffortPerSearch = 300;

// Estimates the total cost of the first so many items of a sequence whose costs fall steeply. The
// strata are the items 0, 1 to 2, 3 to 6 and so on, and each is sampled once, when first needed.
class StratifiedSample {
 public:
  using CostAt = std::function<Cost(double position)>;

  StratifiedSample(int samples, CostAt cost_at) : samples_(samples), cost_at_(std::move(cost_at)) {}

  // Stops sampling once the total is beyond `room`.
  Cost total(double items, const Cost& room) {
    Cost sum;
    for (std::size_t stratum = 0; start(stratum) < items && sum.within(room); ++stratum) {
      if (stratum == means_.size()) means_.push_back(sample(stratum, room.effort));
      sum += means_[stratum] * (std::min(items, start(stratum + 1)) - start(stratum));
    }
    return sum;
  }

 private:
  static double start(std::size_t stratum) { return std::exp2(stratum) - 1; }

  Cost sample(std::size_t stratum, double most_effort) const {
    const double length = std::exp2(stratum);
    const double samples = std::min(length, samples_);
    Cost sum;
    int taken = 0;
    do {
      sum += cost_at_(start(stratum) + length * taken / samples);
    } while (++taken < samples && sum.effort <= most_effort);
    return sum * (1.0 / taken);
  }

  double samples_;
  CostAt cost_at_;
  std::vector<Cost> means_;
};

}  // namespace cqap
