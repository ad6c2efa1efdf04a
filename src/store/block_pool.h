#pragma once

#include <cstdlib>
#include <memory>
#include <vector>

#include "store/block.h"

namespace cqap {

// Memory for copies of single blocks. It comes in huge pages where it can: a page fault costs as
// much as thirty pins, and requests that jump between small pages keep missing the TLB.
class BlockPool {
 public:
  // Room for kBlockWords. `most_bytes` is about the most that will be taken at one time.
  Word* take(std::size_t most_bytes);

  // When all has come back, the memory is freed.
  void give_back(Word* words) noexcept;

  std::size_t bytes() const { return bytes_; }

 private:
  struct Free {
    void operator()(Word* chunk) const { std::free(chunk); }
  };

  void grow(std::size_t most_bytes);

  std::vector<std::unique_ptr<Word, Free>> chunks_;
  std::vector<Word*> free_;  // its capacity is enough for all
  std::size_t bytes_ = 0;
  std::size_t taken_ = 0;
};

}  // namespace cqap
