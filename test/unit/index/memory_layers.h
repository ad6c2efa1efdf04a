#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <utility>

#include "delta/layer_source.h"

namespace cqap {

// Keeps layers as a host would.
class MemoryLayers final : public LayerSource {
 public:
  LayerName add(std::int64_t after, std::int64_t through, const NewLayer& layer) {
    layers_[{after, through}] = layer.bytes;
    return {after, through, layer.bytes.size()};
  }

  void read(const LayerName& name, std::size_t offset, std::span<char> out) override {
    std::ranges::copy(layers_.at({name.after, name.through}).substr(offset, out.size()),
                      out.begin());
    bytes_read_ += out.size();
  }

  std::size_t bytes_read() const { return bytes_read_; }

 private:
  std::map<std::pair<std::int64_t, std::int64_t>, std::string> layers_;
  std::size_t bytes_read_ = 0;
};

}  // namespace cqap
