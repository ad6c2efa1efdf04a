#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace cqap {

// The version of everything in docs/format.md.
inline constexpr std::uint32_t kFormatVersion = 2;

// A generation has two sequences of blocks, each numbered from 0 without gaps.
enum class Area : std::uint8_t { kInput, kStored };

using Word = std::uint32_t;
using BlockKey = std::uint32_t;

// The most that fit a page, rounded down to a multiple of 8.
inline constexpr std::size_t kBlockWords = 2024;

// With its key and a heap tuple's header, a block fills an 8 kB page. The host treats it as bytes.
struct Block {
  Word checksum;  // of all that follows
  Word version;
  BlockKey key;
  std::array<Word, kBlockWords> words;
};

// What the host keeps in its catalog to open a generation again.
struct GenerationRoot {
  std::uint32_t input_blocks = 0;
  std::uint32_t stored_blocks = 0;
  BlockKey manifest = 0;
};

// The host's buffers, as PostgreSQL has them: a block stays where it is for as long as it is
// pinned.
class BlockSource {
 public:
  struct Pin {
    const Block* block;
    Word buffer;  // the host's number for the place, which is not 0
  };

  virtual ~BlockSource() = default;
  // `recent` is the buffer in which the block was last found, or 0. Calls throw_damaged if the
  // block is missing or of the wrong size. The core checks the contents.
  virtual Pin pin(Area area, BlockKey key, Word recent) = 0;
  // A hint that `pin` will soon be called with this `recent`, which is not 0. Cannot fail.
  virtual void prefetch(Word /*recent*/) const {}

  // Is never called from a destructor. If an exception of the host's own passes through the core,
  // the core forgets its pins, and the host must release them.
  virtual void unpin(Word buffer) = 0;
  // How many pins the process may keep. At the limit, the core takes one more only to copy from it.
  virtual std::size_t pin_limit() const = 0;
};

class BlockSink {
 public:
  virtual ~BlockSink() = default;
  // Within an area, keys arrive in order. Nothing is read back or written twice.
  virtual void write(Area area, const Block& block) = 0;
};

}  // namespace cqap
