#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/memory.h"
#include "store/array.h"
#include "store/block.h"
#include "store/pages.h"

namespace cqap {

// An address must fit in a directory entry (see list_map.h).
inline constexpr int kOffsetBits = 11;
inline constexpr int kBlockKeyBits = 22;
inline constexpr std::uint64_t kMaxAreaBlocks = std::uint64_t{1} << kBlockKeyBits;
static_assert(kBlockWords <= std::size_t{1} << kOffsetBits);

// Packs words into the blocks of one area, in order.
//
// A list that lies within one block can be read in place, so one that does not fit in the open
// block starts a new one. The exception is in the stored area, where space is what the budget
// counts: there a list runs on into the next block rather than leave over an eighth of the open one
// empty.
class AreaWriter {
 public:
  // Finished blocks go to `sink` and, at each `flush`, to `copy`, if those are not null.
  AreaWriter(Area area, BlockSink* sink, Pages* copy, const Resources& resources = {})
      : area_(area),
        sink_(sink),
        copy_(copy),
        resources_(resources),
        for_copy_(kBlockWords, resources.files) {}

  // Room for `count` words, all 0, to be filled before the next call.
  std::span<Word> reserve(std::size_t count, Address& address);
  Address write(std::span<const Word> words);
  Array write_array(std::span<const Word> records, Word width);
  // Ends the open block.
  void flush();

  const Resources& resources() const { return resources_; }

  // The blocks so far, the open one included.
  std::uint64_t blocks() const { return written_ + blocks_for(open_.size()); }

  // All that was written, where an array of several blocks counts one block more.
  std::uint64_t words() const { return words_; }

  // The stored area takes no more than this many blocks while `words` is no more than the result.
  static double words_within(std::uint64_t blocks) {
    return static_cast<double>(blocks) * kBlockWords * 7 / 8;
  }
  // What an array of this size adds to `words`.
  static double array_words(double words) {
    return words > kBlockWords - kMaxArrayWidth ? words + kBlockWords : words;
  }

 private:
  static constexpr std::size_t kMaxArrayWidth = 32;

  static std::uint64_t blocks_for(std::uint64_t words) {
    return (words + kBlockWords - 1) / kBlockWords;
  }
  void end_block();
  void emit(std::size_t blocks);
  bool continues(std::size_t count) const;

  Area area_;
  BlockSink* sink_;
  Pages* copy_;
  Resources resources_;
  Spool for_copy_;
  BlockKey written_ = 0;
  std::uint64_t words_ = 0;
  Buffer<Word> open_;
};

}  // namespace cqap
