#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <map>
#include <stdexcept>
#include <vector>

#include "base/error.h"
#include "store/block.h"
#include "store/hash.h"

namespace cqap {

// The host's block tables, in memory. A pinned block is a copy that is spoiled when its last pin
// goes, so that a pointer which is kept too long gives wrong answers.
class MemoryBlocks final : public BlockSource, public BlockSink {
 public:
  Pin pin(Area area, BlockKey key, Word /*recent*/) override {
    if (key >= of(area).size()) throw_damaged("A block is missing.");
    const Word buffer = 2 * key + static_cast<Word>(area) + 1;
    Pinned& pinned = pinned_[buffer];
    if (pinned.pins++ == 0) pinned.block = of(area)[key];
    most_pins_ = std::max(most_pins_, ++pins_);
    ++reads_;
    return {&pinned.block, buffer};
  }
  void unpin(Word buffer) override {
    Pinned& pinned = pinned_.at(buffer);
    if (pinned.pins == 0) throw std::logic_error("a block was unpinned twice");
    if (--pinned.pins == 0) std::memset(&pinned.block, 0x55, sizeof(Block));
    --pins_;
  }
  std::size_t pin_limit() const override { return kPinLimit; }
  void write(Area area, const Block& block) override {
    if (block.key != of(area).size()) throw std::logic_error("a block came out of order");
    of(area).push_back(block);
  }

  std::vector<Block>& of(Area area) { return areas_[static_cast<std::size_t>(area)]; }
  BlockKey count(Area area) { return static_cast<BlockKey>(of(area).size()); }
  std::size_t reads() const { return reads_; }

  std::size_t pins() const { return pins_; }
  std::size_t most_pins() const { return most_pins_; }

  static constexpr std::size_t kPinLimit = 8;

 private:
  struct Pinned {
    Block block;
    int pins = 0;
  };

  std::map<Word, Pinned> pinned_;
  std::size_t pins_ = 0;
  std::size_t most_pins_ = 0;
  std::array<std::vector<Block>, 2> areas_;
  std::size_t reads_ = 0;
};

// Makes an altered block pass for one that a build wrote.
inline void repair_checksum(Block& block) { block.checksum = checksum(block); }

}  // namespace cqap
