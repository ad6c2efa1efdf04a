#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "join/input.h"
#include "join/set_algebra.h"
#include "preprocess/loader.h"
#include "preprocess/statistics.h"

namespace cqap {

using Progress = std::function<void(std::string_view phase, double done)>;

// The input copy of a build in progress: written out, and kept in memory for filling the S-views.
class Workshop final : public MeasureSource {
 public:
  // Writes all that direct search needs to the sink, which may be null. All must outlive it.
  Workshop(const Shape& shape, Loader& loader, BlockSink* sink, Progress progress);

  // For trying plans out.
  const InputIndex& index(const Grouping& grouping, Pages*& pages) override;
  const Ranking& ranking(const Grouping& grouping, Pages*& pages) override;

  // Add a part to the generation, unless it is there. The result is its place in the manifest.
  void keep_index(const Grouping& grouping);
  int keep_ranking(const Grouping& grouping);

  // More than any id of the join's variables.
  Word universe(const Join& join) const;
  void report(std::string_view phase, double done) const {
    if (progress_) progress_(phase, done);
  }

  const Shape& shape() const { return shape_; }
  Manifest& manifest() { return manifest_; }
  AreaWriter& writer() { return writer_; }
  Statistics& statistics() { return *statistics_; }
  const Input& input() const { return *input_; }
  SetAlgebra& sets() { return sets_; }

 private:
  const Shape& shape_;
  Progress progress_;
  Manifest manifest_;
  Pages pages_;
  AreaWriter writer_;
  std::unique_ptr<Statistics> statistics_;
  std::vector<InputIndex> search_indexes_;
  std::unique_ptr<Input> input_;
  SetAlgebra sets_;
};

}  // namespace cqap
