#include "store/pages.h"

#include <algorithm>
#include <cstring>
#include <deque>
#include <limits>
#include <string>
#include <utility>

#include "base/assert.h"
#include "base/interrupts.h"
#include "store/block_pool.h"
#include "store/hash.h"

namespace cqap {
namespace {

// Words are cached once fetching them has cost about as much as caching them would. A block costs a
// pin each time, some tens of nanoseconds, against half a microsecond for a copy. It must be busier
// to evict another. A list that crosses blocks costs a copy each time anyway.
constexpr std::uint8_t kFetchesToCacheBlock = 12;
constexpr std::uint8_t kFetchesToReplaceBlock = 64;
constexpr std::uint8_t kFetchesToCacheList = 4;
// Single blocks can be read in place, so they get only this part of the cache: 4 MB by default.
constexpr std::size_t kBlocksShare = 16;

using Words = std::unique_ptr<Word[]>;  // NOLINT(modernize-avoid-c-arrays)

Words allocate(std::size_t count) { return Words(new Word[count]); }

[[noreturn]] void throw_bad_block(Area area, BlockKey key, const char* fault) {
  throw_damaged("Block " + std::to_string(key) +
                (area == Area::kInput ? " of the input copy " : " of the stored views ") + fault);
}

}  // namespace

// All that the process holds of any area's blocks.
struct BlockCache {
  // A pin, or a passing copy, that lasts until its scope ends.
  struct Held {
    Pages* pages;  // null for a copy
    BlockKey key;
    Word buffer;
    const Word* pinned;
    Words copy;
    std::size_t bytes;
  };
  struct Release {
    BlockPool* pool;  // null for a list

    void operator()(Word* words) const {
      if (pool != nullptr) {
        pool->give_back(words);
      } else {
        delete[] words;
      }
    }
  };

  // A copy that outlasts the request.
  struct Copy {
    Pages* pages;
    BlockKey first;
    std::unique_ptr<Word, Release> words;
    std::size_t bytes;
  };
  // The oldest copy is evicted first. A hit leaves no trace, which keeps it cheap, and a busy copy
  // that is evicted in its turn soon earns its place again.
  struct Queue {
    std::size_t size;
    std::size_t bytes = 0;
    std::deque<Copy> copies{};
  };

  // Never destroyed, as an index may outlive any static object.
  static BlockCache& get() {
    static auto* const cache = new BlockCache;
    return *cache;
  }

  // A longer copy may have taken over the frame since it pointed to `words`.
  static void clear_frame(Pages& pages, BlockKey key, const Word* words) {
    if (pages.frames_[key].words == words) pages.frames_[key].size = 0;
  }

  void resize(std::size_t bytes, std::size_t held_by_loop) {
    blocks.size = bytes / kBlocksShare;
    lists.size = bytes - blocks.size;
    CacheScope::most_held_ = held_by_loop;
    Reading::is_overfull_ = true;
  }

  std::uint8_t fetches_to_earn_place(bool one_block) const {
    if (!one_block) return kFetchesToCacheList;
    const bool has_room = blocks.bytes + kBlockWords * sizeof(Word) <= blocks.size;
    return has_room ? kFetchesToCacheBlock : kFetchesToReplaceBlock;
  }

  void hold(Held item) {
    CQAP_ASSERT(held.size() < held.capacity());
    pins += item.pages != nullptr ? 1 : 0;
    held_bytes += item.bytes;
    held.push_back(std::move(item));
    CacheScope::held_ = held.size();
  }

  // Drops all that is held but the first `kept`.
  void drop(std::size_t kept, bool unpin) {
    while (held.size() > kept) {
      const Held item = std::move(held.back());
      held.pop_back();
      CacheScope::held_ = held.size();
      held_bytes -= item.bytes;
      if (item.pages == nullptr) continue;
      --pins;
      clear_frame(*item.pages, item.key, item.pinned);
      if (unpin) item.pages->source_->unpin(item.buffer);
    }
  }

  void trim() {
    if (Reading::depth_ > 0) return;
    CQAP_ASSERT(pins == 0);
    drop(0, false);
    Reading::is_overfull_ = false;
    for (Queue* queue : {&blocks, &lists}) {
      for (; queue->bytes > queue->size; queue->copies.pop_front()) {
        const Copy& oldest = queue->copies.front();
        clear_frame(*oldest.pages, oldest.first, oldest.words.get());
        queue->bytes -= oldest.bytes;
      }
    }
  }

  BlockPool pool;
  Queue blocks{kDefaultCacheBytes / kBlocksShare};
  Queue lists{kDefaultCacheBytes - blocks.size};
  std::vector<Held> held;
  std::size_t held_bytes = 0;
  std::size_t pins = 0;
};

Pages::Pages(BlockSource& source, Area area, BlockKey blocks)
    : source_(&source),
      area_(area),
      blocks_(blocks),
      pin_limit_(source.pin_limit()),
      source_frames_(static_cast<Frame*>(std::calloc(std::size_t{blocks} + 1, sizeof(Frame)))),
      fetches_(static_cast<std::uint8_t*>(std::calloc(std::size_t{blocks} + 1, 1))) {
  frames_ = source_frames_.get();
  if (frames_ == nullptr || fetches_ == nullptr) throw std::bad_alloc();
}

Pages::~Pages() {
  if (source_ == nullptr) return;
  BlockCache& cache = BlockCache::get();
  CQAP_ASSERT(std::ranges::count(cache.held, this, &BlockCache::Held::pages) == 0);
  for (BlockCache::Queue* queue : {&cache.blocks, &cache.lists}) {
    for (const BlockCache::Copy& copy : queue->copies) {
      queue->bytes -= copy.pages == this ? copy.bytes : 0;
    }
    std::erase_if(queue->copies,
                  [this](const BlockCache::Copy& copy) { return copy.pages == this; });
  }
}

void Pages::adopt(Spool blocks) {
  CQAP_ASSERT(source_ == nullptr && blocks.width() == kBlockWords);
  const std::span<const Word> words = adopted_.emplace_back(std::move(blocks)).words();
  for (std::size_t at = 0; at < words.size(); at += kBlockWords) {
    const std::size_t size = std::min<std::size_t>(words.size() - at, ~Word{0});
    adopted_frames_.push_back({words.data() + at, static_cast<Word>(size), 0});
    frames_ = adopted_frames_.data();
    ++blocks_;
  }
}

// The checksum is skipped if the block is still in the buffer in which it last passed.
BlockSource::Pin Pages::pin(BlockKey key, Word recent) const {
  const BlockSource::Pin pin = source_->pin(area_, key, recent);
  const Block& block = *pin.block;
  const char* fault = nullptr;
  if (pin.buffer != recent && block.checksum != checksum(block)) {
    fault = "fails its checksum.";
  } else if (block.version != kFormatVersion) {
    fault = "has an unknown format.";
  } else if (block.key != key) {
    fault = "holds another block.";
  } else {
    return pin;
  }
  source_->unpin(pin.buffer);
  throw_bad_block(area_, key, fault);
}

void Pages::check_block(BlockKey key) const { source_->unpin(pin(key, 0).buffer); }

void Pages::copy(Address address, std::size_t count, Word* out) {
  for (; count > 0; address = {address.block + 1, 0}) {
    Frame& frame = frames_[address.block];
    const std::size_t part = std::min(count, kBlockWords - address.offset);
    if (address.offset + part <= frame.size) {
      std::memcpy(out, frame.words + address.offset, part * sizeof(Word));
    } else {
      if (part == kBlockWords) check_interrupts();
      const BlockSource::Pin pinned = pin(address.block, frame.buffer);
      frame.buffer = pinned.buffer;
      // The compiler would turn memcpy into a string instruction, which is slow at this alignment.
      std::memmove(out, pinned.block->words.data() + address.offset, part * sizeof(Word));
      source_->unpin(pinned.buffer);
    }
    out += part;
    count -= part;
  }
}

// Caches `size` words from the start of a block, if there is room. Nothing can be evicted in the
// middle of a request, so a queue may pass its size by one copy until it is trimmed.
bool Pages::keep_copy(BlockKey first, std::size_t size) {
  BlockCache& cache = BlockCache::get();
  BlockPool* const pool = size == kBlockWords ? &cache.pool : nullptr;
  BlockCache::Queue& queue = pool != nullptr ? cache.blocks : cache.lists;
  const std::size_t bytes = size * sizeof(Word);
  if (queue.bytes > queue.size || bytes > queue.size) return false;
  if (size > std::numeric_limits<Word>::max()) return false;
  std::unique_ptr<Word, BlockCache::Release> words(
      pool != nullptr ? pool->take(queue.size) : new Word[size], {pool});
  copy({first, 0}, size, words.get());
  queue.copies.push_back({this, first, std::move(words), bytes});
  queue.bytes += bytes;
  Reading::is_overfull_ = Reading::is_overfull_ || queue.bytes > queue.size;
  frames_[first].words = queue.copies.back().words.get();
  frames_[first].size = static_cast<Word>(size);
  return true;
}

const Word* Pages::fetch(Address address, std::size_t count) {
  if (address.block >= blocks_) throw_bad_block(area_, address.block, "does not exist.");
  if (address.offset + count > std::size_t{blocks_ - address.block} * kBlockWords ||
      (source_ == nullptr && address.offset < kBlockWords)) {
    throw_bad_block(area_, address.block, "has a list that runs past the last block.");
  }
  if (address.offset >= kBlockWords) return words(address + 0, count);

  Frame& frame = frames_[address.block];
  prefetch(address);  // if the block is where it was, the words arrive while it is being pinned
  const std::size_t end = std::max(address.offset + count, kBlockWords);
  const bool one_block = end == kBlockWords;
  std::uint8_t& fetches = fetches_.get()[address.block];
  BlockCache& cache = BlockCache::get();
  // A long list of the stored views is only ever read out whole, which costs more than copying it.
  if ((one_block || area_ == Area::kInput) && ++fetches >= cache.fetches_to_earn_place(one_block)) {
    fetches = 0;
    if (keep_copy(address.block, end)) return frame.words + address.offset;
  }
  if (cache.held.size() == cache.held.capacity()) cache.held.reserve(2 * cache.held.size() + 16);
  if (one_block && Reading::source_ == source_ && cache.pins < pin_limit_) {
    const BlockSource::Pin pinned = pin(address.block, frame.buffer);
    frame = {pinned.block->words.data(), kBlockWords, pinned.buffer};
    cache.hold({this, address.block, pinned.buffer, frame.words, nullptr, 0});
    return frame.words + address.offset;
  }
  Words words = allocate(count);
  copy(address, count, words.get());
  cache.hold({nullptr, 0, 0, nullptr, std::move(words), count * sizeof(Word)});
  return cache.held.back().copy.get();
}

void Reading::end() const {
  BlockCache::get().drop(scope_.first_, false);
  BlockCache::get().trim();
}

void set_cache_size(std::size_t bytes, std::size_t held_by_loop) {
  BlockCache::get().resize(bytes, held_by_loop);
}

std::size_t cached_bytes() {
  const BlockCache& cache = BlockCache::get();
  return cache.blocks.bytes + cache.lists.bytes + cache.held_bytes;
}

void trim_cache() { BlockCache::get().trim(); }

void CacheScope::drop() const { BlockCache::get().drop(first_, true); }

}  // namespace cqap
