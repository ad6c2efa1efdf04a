#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

// What the host sees of layers.

namespace cqap {

// The folds of a generation form a chain, and the host gives each state of the chain a mark. The
// first is 0, and no two are alike. A layer holds the changes that lead from one mark to another.
struct LayerName {
  std::int64_t after = 0;
  std::int64_t through = 0;
  std::size_t bytes = 0;  // as the host stores it

  bool operator==(const LayerName&) const = default;
};

// Where the host keeps layers.
class LayerSource {
 public:
  virtual ~LayerSource() = default;
  // Fills `out` with the layer's bytes from `offset` on, or calls throw_damaged.
  virtual void read(const LayerName& name, std::size_t offset, std::span<char> out) = 0;
};

// A layer for the host to store.
struct NewLayer {
  std::string bytes;
  std::int64_t rows = 0;         // that differ from the build's, in all tables together
  std::int64_t value_bytes = 0;  // what its added values take in each reader's memory
};

// How much of the layers a process reads at a time, and keeps. Only tests alter these.
struct Paging {
  // So few rows are read at once. It takes about 0.2 ms, and makes corrections cheaper.
  std::int64_t few_rows = 2048;
  // Decoding this many takes about as long as finding their bucket in each layer.
  std::int64_t rows_per_bucket = 16;
  // At the next fold, a process that holds more rows starts over. They take about 64 MB.
  std::int64_t most_rows = std::int64_t{1} << 20;
};

}  // namespace cqap
