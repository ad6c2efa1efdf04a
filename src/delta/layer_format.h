#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "base/error.h"
#include "join/values.h"

// What the writer and the reader of a layer agree on. docs/format.md describes the bytes.

namespace cqap {

inline void expect_in_layer(bool holds) {
  if (!holds) throw_damaged("A layer of folded changes is not well formed.");
}

// A number takes seven bits of each of its bytes, the lowest first. The eighth says that more
// follow.
inline constexpr int kDigitBits = 7;
inline constexpr std::uint64_t kMoreDigits = 1U << kDigitBits;

inline void put_number(std::uint64_t number, std::string& out) {
  for (; number >= kMoreDigits; number >>= kDigitBits)
    out += static_cast<char>(number | kMoreDigits);
  out += static_cast<char>(number);
}

inline void put_word(Word word, std::string& out) {
  out.append(reinterpret_cast<const char*>(&word), sizeof word);
}

// Small numbers of either sign become small unsigned ones.
inline std::uint64_t zigzag(std::int64_t n) {
  return static_cast<std::uint64_t>(n) << 1 ^ static_cast<std::uint64_t>(n >> 63);
}
inline std::int64_t unzigzag(std::uint64_t n) {
  return static_cast<std::int64_t>(n >> 1 ^ (0 - (n & 1)));
}

// A row's copies at the build share a number with its change, unless they are this many or more.
inline constexpr std::int64_t kManyCopies = 2;

// Reads some bytes of a layer from the front. Each function throws kDamaged at their end.
class LayerCursor {
 public:
  explicit LayerCursor(std::string_view bytes) : rest_(bytes) {}

  std::string_view rest() const { return rest_; }

  std::uint64_t number() {
    std::uint64_t found = 0;
    for (int shift = 0;; shift += kDigitBits) {
      expect_in_layer(shift < 64);
      const std::uint64_t byte = static_cast<unsigned char>(bytes(1).front());
      found |= (byte & (kMoreDigits - 1)) << shift;
      if (byte < kMoreDigits) return found;
    }
  }
  Word word() {
    Word found = 0;
    std::memcpy(&found, bytes(sizeof found).data(), sizeof found);
    return found;
  }
  std::string_view bytes(std::uint64_t length) {
    expect_in_layer(length <= rest_.size());
    const std::string_view found(rest_.data(), length);
    rest_.remove_prefix(length);
    return found;
  }

 private:
  std::string_view rest_;
};

// A hash of an id that is the same in every process, though each numbers added values in its own
// way.
Word portable_hash(const Shape& shape, const Values& values, int domain, Id id);

// The hashes that begin with some bits. With no bits it is all of them.
struct Bucket {
  int bits = 0;
  Word number = 0;

  static Bucket of(Word hash, int bits) {
    return {bits, static_cast<Word>(std::uint64_t{hash} << bits >> kWordBits)};
  }
  // The bits that give a bucket from `usual_rows` of so many rows to twice that.
  static int bits_for(std::uint64_t rows, std::uint64_t usual_rows) {
    return static_cast<int>(std::bit_width(rows / usual_rows / 2));
  }
};

}  // namespace cqap
