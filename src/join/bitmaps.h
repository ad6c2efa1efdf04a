#pragma once

#include <cstddef>
#include <cstring>

#include "store/id_set.h"

namespace cqap {

// Sets to[i] to combine(a[i], b[i]) for `count` words. `to` may be `a`. The operation is given
// vectors of 16 bytes, which every 64-bit processor has, and single words at the end.
template <typename Combine>
void combine_words(const Word* a, const Word* b, std::size_t count, Word* to, Combine combine) {
  using Vector = Word __attribute__((vector_size(16)));
  constexpr std::size_t kWidth = sizeof(Vector) / sizeof(Word);
  std::size_t i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    Vector left;
    Vector right;
    std::memcpy(&left, a + i, sizeof left);
    std::memcpy(&right, b + i, sizeof right);
    const Vector result = combine(left, right);
    std::memcpy(to + i, &result, sizeof result);
  }
  for (; i < count; ++i) to[i] = combine(a[i], b[i]);
}

// The number of bits that are set in `count` words.
std::size_t count_bits(const Word* words, std::size_t count);

}  // namespace cqap
