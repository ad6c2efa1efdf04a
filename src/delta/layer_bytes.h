#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "delta/layer_source.h"

namespace cqap {

// Cuts the contents of a layer into pieces with a checksum each, which is what the host stores.
std::string seal_pieces(std::string_view contents);

// The contents of one layer. Each piece is fetched and checked when it is first read.
class LayerBytes {
 public:
  // The source must outlive it.
  LayerBytes(const LayerName& name, LayerSource& source);

  const LayerName& name() const { return name_; }
  std::size_t size() const { return size_; }
  // The result lasts as long as this object. Throws kDamaged if the range is not within it.
  std::string_view read(std::size_t offset, std::size_t length);

 private:
  void fetch(std::size_t first_piece, std::size_t end_piece);

  LayerName name_;
  LayerSource& source_;
  std::size_t size_;
  // It is left uninitialized, so the pieces that are never read take no memory.
  std::unique_ptr<char[]> contents_;  // NOLINT(modernize-avoid-c-arrays)
  std::vector<bool> fetched_;
};

}  // namespace cqap
