#include "join/bitmaps.h"

#include <bit>
#include <cstdint>

namespace cqap {

// The first x86-64 processors have no instruction for this, so the loader picks between two copies.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
__attribute__((target_clones("popcnt", "default")))
#endif
std::size_t
count_bits(const Word* words, std::size_t count) {
  std::size_t bits = 0;
  std::size_t i = 0;
  for (; i + 2 <= count; i += 2) {
    std::uint64_t pair = 0;
    std::memcpy(&pair, words + i, sizeof pair);
    bits += std::popcount(pair);
  }
  return i < count ? bits + std::popcount(words[i]) : bits;
}

}  // namespace cqap
