#include "store/area_writer.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"
#include "store/hash.h"

namespace cqap {

// Whether `count` more words start in the open block, as opposed to a new one.
bool AreaWriter::continues(std::size_t count) const {
  const std::size_t free = blocks_for(open_.size()) * kBlockWords - open_.size();
  return count <= free || (area_ == Area::kStored && free * 8 > kBlockWords);
}

std::span<Word> AreaWriter::reserve(std::size_t count, Address& address) {
  if (!continues(count)) {
    end_block();
  } else {
    emit(open_.size() / kBlockWords);
  }
  address = Address{written_, 0} + open_.size();
  open_.reserve(blocks_for(open_.size() + count) * kBlockWords);
  open_.resize(open_.size() + count);
  words_ += count;
  return std::span(open_).last(count);
}

Address AreaWriter::write(std::span<const Word> words) {
  Address address;
  std::ranges::copy(words, reserve(words.size(), address).begin());
  return address;
}

Array AreaWriter::write_array(std::span<const Word> records, Word width) {
  CQAP_ASSERT(width >= 1 && width <= kMaxArrayWidth && records.size() % width == 0);
  Array array{{}, static_cast<Word>(records.size() / width), width};
  const std::size_t page = kBlockWords / width * width;
  if (records.size() <= page) {
    if (!records.empty()) array.first = write(records);
    return array;
  }
  end_block();
  array.first = {written_, 0};
  words_ += kBlockWords;
  for (std::size_t at = 0; at < records.size(); at += page) {
    end_block();
    write(records.subspan(at, std::min(page, records.size() - at)));
  }
  return array;
}

// Passes on the first blocks of `open_`, which are full.
void AreaWriter::emit(std::size_t blocks) {
  if (blocks == 0) return;
  if (written_ + blocks > kMaxAreaBlocks) {
    throw Error(ErrorCode::kLimitExceeded, "cqap index is too large",
                "The input copy and the stored views may each take at most 32 GB.");
  }
  for (Word i = 0; sink_ != nullptr && i < blocks; ++i) {
    check_interrupts();
    Block block{0, kFormatVersion, written_ + i, {}};
    std::copy_n(open_.data() + i * kBlockWords, kBlockWords, block.words.begin());
    block.checksum = checksum(block);
    sink_->write(area_, block);
  }
  written_ += static_cast<BlockKey>(blocks);
  if (copy_ != nullptr) for_copy_.add(open_.data(), blocks);
  open_.erase(open_.begin(), open_.begin() + static_cast<std::ptrdiff_t>(blocks * kBlockWords));
}

void AreaWriter::end_block() {
  const std::size_t blocks = blocks_for(open_.size());
  open_.resize(blocks * kBlockWords);
  emit(blocks);
}

void AreaWriter::flush() {
  end_block();
  open_ = Buffer<Word>();
  if (for_copy_.size() == 0) return;
  for_copy_.finish();
  copy_->adopt(std::exchange(for_copy_, Spool(kBlockWords, resources_.files)));
}

}  // namespace cqap
