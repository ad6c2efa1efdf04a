#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "base/parallel.h"
#include "join/input.h"
#include "join/set_algebra.h"
#include "preprocess/input_parts.h"
#include "preprocess/loader.h"
#include "preprocess/statistics.h"

namespace cqap {

using Progress = std::function<void(std::string_view phase, double done)>;

// What all branches of a build share: the tables with their statistics, and the input copy. The
// input copy is written first, and the S-views are then filled by searching it as a request would.
class BuildState {
 public:
  // Takes the loader's rows, and writes the parts of the input copy that direct search needs. With
  // no sink, nothing is kept after the build. All arguments must outlive it.
  BuildState(const Shape& shape, Loader& loader, BlockSink* sink, Progress progress);

  // Add a part to the input copy, unless it is there. The result is its position in the manifest.
  void keep_index(const Grouping& grouping);
  int keep_ranking(const Grouping& grouping);

  // A number greater than any id of the join's variables.
  Word universe(const Join& join) const;
  void report(std::string_view phase, double done) const {
    if (progress_) progress_(phase, done);
  }

  const Shape& shape() const { return shape_; }
  const Resources& resources() const { return writer_.resources(); }
  Manifest& manifest() { return manifest_; }
  Pages& pages() { return pages_; }
  AreaWriter& writer() { return writer_; }
  const Tables& tables() const { return *tables_; }
  MeasureSource& measures() { return *measures_; }
  Statistics& statistics() { return *statistics_; }
  const Input& input() const { return *input_; }
  SetAlgebra& sets(int thread = 0) { return threads_[thread].sets; }

 private:
  struct alignas(kCacheLineBytes) Thread {
    SetAlgebra sets;
  };

  const Shape& shape_;
  Progress progress_;
  Manifest manifest_;
  Pages pages_;
  AreaWriter writer_;
  std::unique_ptr<Tables> tables_;
  std::unique_ptr<Statistics> statistics_;
  std::unique_ptr<TemporaryParts> measures_;
  std::unique_ptr<Input> input_;
  std::vector<Thread> threads_;
};

}  // namespace cqap
