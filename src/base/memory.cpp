#include "base/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <string>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"

namespace cqap {
namespace {

std::size_t in_use = 0;
std::size_t ceiling = std::numeric_limits<std::size_t>::max();
std::size_t limit = 0;  // as the user gave it, for the message

}  // namespace

std::size_t memory_in_use() { return in_use; }

void charge_memory(std::size_t bytes) {
  if (bytes > MemoryLimit::headroom()) {
    throw Error(ErrorCode::kOutOfMemory, "cqap build needs more memory than cqap.max_build_memory",
                "The limit is " + std::to_string(limit / 1024) + " kB, and a request for " +
                    std::to_string(bytes / 1024) + " kB more would pass it.",
                "Raise cqap.max_build_memory.");
  }
  in_use += bytes;
}

void refund_memory(std::size_t bytes) noexcept {
  CQAP_ASSERT(bytes <= in_use);
  in_use -= bytes;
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

MemoryLimit::MemoryLimit(std::size_t bytes) : outer_ceiling_(ceiling), outer_limit_(limit) {
  ceiling = in_use + std::min(bytes, headroom());
  limit = bytes;
}

MemoryLimit::~MemoryLimit() {
  ceiling = outer_ceiling_;
  limit = outer_limit_;
}

std::size_t MemoryLimit::headroom() { return ceiling - in_use; }

}  // namespace cqap
