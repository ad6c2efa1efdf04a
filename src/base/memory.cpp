#include "base/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"

namespace cqap {
namespace {

using memory_internal::in_use;
thread_local MemoryCeiling innermost;

}  // namespace

void charge_memory(std::size_t bytes) {
  const MemoryCeiling ceiling = innermost;
  std::size_t before = memory_in_use();
  do {
    if (before <= ceiling.bytes && bytes <= ceiling.bytes - before) continue;
    throw Error(ErrorCode::kOutOfMemory, "cqap build needs more memory than cqap.max_build_memory",
                "The limit is " + std::to_string(ceiling.limit / 1024) + " kB, and a request for " +
                    std::to_string(bytes / 1024) + " kB more would pass it.",
                "Raise cqap.max_build_memory.");
  } while (!in_use.compare_exchange_weak(before, before + bytes, std::memory_order_relaxed));
}

void refund_memory(std::size_t bytes) noexcept {
  CQAP_ASSERT(bytes <= memory_in_use());
  in_use.fetch_sub(bytes, std::memory_order_relaxed);
}

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef MADV_HUGEPAGE
  if (std::align(kHugePageBytes, kHugePageBytes, memory, bytes) == nullptr) return;
  madvise(memory, bytes / kHugePageBytes * kHugePageBytes, MADV_HUGEPAGE);
#endif
}

void touch_pages(void* memory, std::size_t bytes) {
  constexpr std::size_t kPageBytes = 4096;
  prefer_huge_pages(memory, bytes);
  for (std::size_t at = 0; at < bytes; at += kPageBytes) {
    if (at % kHugePageBytes == 0) check_interrupts();
    static_cast<volatile char*>(memory)[at] = 0;
  }
}

MemoryLimit::MemoryLimit(std::size_t bytes) : current_(innermost), outer_(current_) {
  const std::size_t used = std::min(memory_in_use(), outer_.bytes);
  current_ = {used + std::min(bytes, outer_.bytes - used), bytes};
}

MemoryLimit::MemoryLimit(MemoryCeiling ceiling)
    : current_(innermost), outer_(std::exchange(current_, ceiling)) {}

std::size_t MemoryLimit::headroom() {
  return innermost.bytes - std::min(memory_in_use(), innermost.bytes);
}

MemoryCeiling MemoryLimit::ceiling(std::size_t divisor) {
  const std::size_t left = headroom();
  return {innermost.bytes - left + left / divisor, innermost.limit};
}

}  // namespace cqap
