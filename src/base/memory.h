#pragma once

#include <atomic>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

namespace cqap {

namespace memory_internal {
inline std::atomic<std::size_t> in_use = 0;
}

// All memory that grows with the data is counted here, once for the process.
inline std::size_t memory_in_use() {
  return memory_internal::in_use.load(std::memory_order_relaxed);
}
void charge_memory(std::size_t bytes);  // throws kOutOfMemory past the current MemoryLimit
void refund_memory(std::size_t bytes) noexcept;

// The most memory that may be in use.
struct MemoryCeiling {
  std::size_t bytes = std::numeric_limits<std::size_t>::max();
  std::size_t limit = 0;  // as the user gave it, for the message
};

// While one lives, its thread cannot take the counted memory of the process past a ceiling.
class MemoryLimit {
 public:
  // The ceiling is this much above what is in use, unless there is a lower one.
  explicit MemoryLimit(std::size_t bytes);
  explicit MemoryLimit(MemoryCeiling ceiling);
  ~MemoryLimit() { current_ = outer_; }
  MemoryLimit(const MemoryLimit&) = delete;
  MemoryLimit& operator=(const MemoryLimit&) = delete;

  // What may still be allocated under the innermost limit.
  static std::size_t headroom();
  // The ceiling that allows the headroom divided by this, for several threads to work under.
  static MemoryCeiling ceiling(std::size_t divisor = 1);

 private:
  MemoryCeiling& current_;  // the thread's
  MemoryCeiling outer_;
};

inline constexpr std::size_t kHugePageBytes = std::size_t{2} << 20;

// Asks the kernel for huge pages wherever they fit in the given memory.
void prefer_huge_pages(void* memory, std::size_t bytes) noexcept;
// Takes the page faults of a large allocation a little at a time, so that a cancel gets through.
void touch_pages(void* memory, std::size_t bytes);

template <typename T>
struct CountedAllocator {
  using value_type = T;

  CountedAllocator() = default;
  template <typename U>
  CountedAllocator(const CountedAllocator<U>& /*other*/) {}  // NOLINT(google-explicit-constructor)

  T* allocate(std::size_t n) {
    charge_memory(n * sizeof(T));
    T* memory = nullptr;
    try {
      memory = std::allocator<T>().allocate(n);
      if (n * sizeof(T) > 2 * kHugePageBytes) touch_pages(memory, n * sizeof(T));
      return memory;
    } catch (...) {
      if (memory != nullptr) std::allocator<T>().deallocate(memory, n);
      refund_memory(n * sizeof(T));
      throw;
    }
  }
  void deallocate(T* p, std::size_t n) noexcept {
    std::allocator<T>().deallocate(p, n);
    refund_memory(n * sizeof(T));
  }
  friend bool operator==(CountedAllocator /*a*/, CountedAllocator /*b*/) { return true; }
};

// A vector whose memory is counted.
template <typename T>
using Buffer = std::vector<T, CountedAllocator<T>>;

}  // namespace cqap
