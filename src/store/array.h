#pragma once

#include <cstddef>

#include "base/error.h"
#include "store/pages.h"

namespace cqap {

// Records of equal width. In an array of several blocks no record crosses the end of a block, so
// reading one takes one pin.
struct Array {
  Address first;
  Word size = 0;
  Word width = 1;  // from 1 to kBlockWords

  const Word* record(Pages& pages, Word position) const { return record(pages, position, width); }

  // Where the width is a constant, this needs no division.
  const Word* record(Pages& pages, Word position, Word known_width) const {
    if (position >= size) [[unlikely]] {
      throw_damaged("An id lies outside its table.");
    }
    return pages.words(address(position, known_width), known_width);
  }

  // Checks nothing.
  Address address(Word position, Word known_width) const {
    const Word per_block = Word{kBlockWords} / known_width;
    return {first.block + position / per_block, first.offset + position % per_block * known_width};
  }
};

}  // namespace cqap
