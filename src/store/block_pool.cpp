#include "store/block_pool.h"

#include <new>

#include "base/memory.h"

namespace cqap {
namespace {

constexpr std::size_t kBlockBytes = kBlockWords * sizeof(Word);
// The first chunk, so that a connection which makes few requests keeps little.
constexpr std::size_t kSmallChunkBytes = 32 * kBlockBytes;

}  // namespace

void BlockPool::grow(std::size_t most_bytes) {
  const bool huge = bytes_ > 0 && bytes_ + kHugePageBytes <= most_bytes + 2 * kSmallChunkBytes;
  const std::size_t bytes = huge ? kHugePageBytes : kSmallChunkBytes;
  free_.reserve((bytes_ + bytes) / kBlockBytes);
  std::unique_ptr<Word, Free> chunk(
      static_cast<Word*>(huge ? std::aligned_alloc(bytes, bytes) : std::malloc(bytes)));
  if (chunk == nullptr) throw std::bad_alloc();
  Word* const words = chunks_.emplace_back(std::move(chunk)).get();
  if (huge) prefer_huge_pages(words, bytes);
  for (std::size_t i = bytes / kBlockBytes; i-- > 0;) free_.push_back(words + i * kBlockWords);
  bytes_ += bytes;
}

Word* BlockPool::take(std::size_t most_bytes) {
  if (free_.empty()) grow(most_bytes);
  Word* const words = free_.back();
  free_.pop_back();
  ++taken_;
  return words;
}

void BlockPool::give_back(Word* words) noexcept {
  free_.push_back(words);
  if (--taken_ > 0) return;
  free_.clear();
  chunks_.clear();
  bytes_ = 0;
}

}  // namespace cqap
