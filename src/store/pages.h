#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "base/error.h"
#include "base/memory.h"
#include "store/block.h"
#include "store/spool.h"

namespace cqap {

// A word of an area. The words of an area's blocks follow on from each other, so an offset past the
// end of its block counts on into the next.
struct Address {
  BlockKey block = 0;
  Word offset = 0;

  friend Address operator+(Address address, std::size_t words) {
    const std::size_t sum = address.offset + words;
    return {static_cast<BlockKey>(address.block + sum / kBlockWords),
            static_cast<Word>(sum % kBlockWords)};
  }
};

// One area of a generation, as words in memory. README.md says when words are read in the host's
// buffers, and when they are copied.
class Pages {
 public:
  // For a build, which hands over what it writes.
  Pages() = default;
  Pages(BlockSource& source, Area area, BlockKey blocks);
  ~Pages();
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;

  // The result is good until the enclosing `read_in_place` ends, or a CacheScope that is older than
  // this call is relieved. Outside `read_in_place`, it is good until the cache is trimmed.
  const Word* words(Address address, std::size_t count) {
    if (address.block < blocks_) {
      const Frame frame = frames_[address.block];
      if (address.offset + count <= frame.size) [[likely]] {
        return frame.words + address.offset;
      }
    }
    return fetch(address, count);
  }

  // A hint that the word will soon be asked for, so that several misses of the processor's cache
  // can overlap. It reads no block, and takes any address.
  void prefetch(Address address) const {
    if (address.block >= blocks_) return;
    prefetch_word(address);
    const Frame& frame = frames_[address.block];
    if (frame.size == 0 && frame.buffer != 0) source_->prefetch(frame.buffer);
  }

  // The same for a further word of a block, without what pinning the block will touch.
  void prefetch_word(Address address) const {
    if (address.block >= blocks_ || address.offset >= kBlockWords) return;
    if (const Word* words = frames_[address.block].words)
      __builtin_prefetch(words + address.offset);
  }

  // Runs `body`, during which the areas of this one's source may keep blocks pinned. Calls may
  // nest.
  template <typename Body>
  void read_in_place(Body&& body) const;

  // Keeps the next blocks for good. They are the rows of a finished spool. Reading them changes
  // nothing, so several threads may do it at once.
  void adopt(Spool blocks);

  BlockKey blocks() const { return blocks_; }
  // Reads one block, past the cache, and throws kDamaged unless it is whole.
  void check_block(BlockKey key) const;

 private:
  friend class CacheScope;
  friend struct BlockCache;

  // What is at hand of the words from one block's start on.
  struct Frame {
    const Word* words;  // while `size` is 0, at most a guess to prefetch from
    Word size;
    Word buffer;  // in which the block last passed its checksum
  };
  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };

  const Word* fetch(Address address, std::size_t count);
  BlockSource::Pin pin(BlockKey key, Word recent) const;
  void copy(Address address, std::size_t count, Word* out);
  bool keep_copy(BlockKey first, std::size_t size);

  BlockSource* source_ = nullptr;
  Area area_ = Area::kInput;
  BlockKey blocks_ = 0;
  std::size_t pin_limit_ = 0;
  Frame* frames_ = nullptr;
  // These are from calloc, so the parts for blocks that are never read cost nothing.
  std::unique_ptr<Frame, Free> source_frames_;
  std::unique_ptr<std::uint8_t, Free> fetches_;  // of each block, since it was last due for caching
  Buffer<Frame> adopted_frames_;
  std::vector<Spool> adopted_;
};

// PostgreSQL tracks a backend's first 8 pins in an array, and any more in a hash table. This leaves
// some of the 8 to the code around a loop.
inline constexpr std::size_t kUsualHeldByLoop = 3;

inline constexpr std::size_t kDefaultCacheBytes = std::size_t{64} << 20;

// Sets the bytes of copies that all of this process's indexes together keep between requests, and
// how many pins and passing copies a CacheScope may hold before relieving it drops them.
void set_cache_size(std::size_t bytes, std::size_t held_by_loop = kUsualHeldByLoop);
// The bytes of all copies, whether cached or passing.
std::size_t cached_bytes();

// Brings the cache down to its size, which ends the life of every pointer from Pages. Inside
// `read_in_place` it does nothing, and the outermost call does this as it ends.
void trim_cache();

// Bounds the pins and copies of a long loop that keeps no pointers from one turn to the next.
class CacheScope {
 public:
  CacheScope() : first_(held_) {}

  // Drops what was fetched since this scope began, if that is more than a few blocks.
  void relieve() const {
    if (held_ > first_ + most_held_) [[unlikely]] {
      drop();
    }
  }

 private:
  friend class Reading;
  friend struct BlockCache;

  void drop() const;

  static inline std::size_t held_ = 0;
  static inline std::size_t most_held_ = kUsualHeldByLoop;
  std::size_t first_;
};

// The state of one call of `Pages::read_in_place`. Its destructor forgets the pins that are left.
class Reading {
 public:
  explicit Reading(const BlockSource* source) : outer_(std::exchange(source_, source)) { ++depth_; }
  ~Reading() {
    source_ = outer_;
    --depth_;
    if (CacheScope::held_ > 0 || is_overfull_) end();
  }
  Reading(const Reading&) = delete;
  Reading& operator=(const Reading&) = delete;

  void release() const {
    if (CacheScope::held_ > scope_.first_) scope_.drop();
  }

 private:
  friend class Pages;
  friend struct BlockCache;

  void end() const;

  static inline const BlockSource* source_ = nullptr;  // of the innermost
  static inline int depth_ = 0;
  static inline bool is_overfull_ = false;  // the cache may be over its size

  const BlockSource* outer_;
  CacheScope scope_;
};

template <typename Body>
void Pages::read_in_place(Body&& body) const {
  const Reading reading(source_);
  // The host may carry on after one of the core's own errors, so the pins must go back.
  try {
    body();
  } catch (const Error&) {
    reading.release();
    throw;
  } catch (const std::bad_alloc&) {
    reading.release();
    throw;
  }
  reading.release();
}

}  // namespace cqap
