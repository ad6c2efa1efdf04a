#pragma once

#include <cstdint>
#include <vector>

#include "delta/delta.h"
#include "store/manifest.h"

namespace cqap {

// The most work that direct search takes for one request, with no help from any S-view. A request
// falls back on that when it has lost its witness, and no structure within a budget could spare it.
//
// The bound is linear in the input for a query that is a tree once its arguments are given, and
// that lists at most one variable and does not count. Any other search may bind all variables but
// the last one at a time.
class SearchBound {
 public:
  // All must outlive it.
  SearchBound(const Join& join, const Manifest& manifest, const Delta& delta, const Values& values);

  // For the tables as they are now. At most INT64_MAX.
  std::uint64_t now() const;

 private:
  const Join& join_;
  const Delta& delta_;
  const Values& values_;
  double built_rows_ = 0;  // of all atoms together
  int free_ = 0;           // variables that a request does not give
  int enumerated_ = 0;     // those of them that the search may bind one value at a time
};

}  // namespace cqap
