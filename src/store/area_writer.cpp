#include "store/area_writer.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "base/interrupts.h"
#include "store/hash.h"

namespace cqap {

// Whether `count` more words go into the open extent, as opposed to starting a new one.
bool AreaWriter::extends(std::size_t count) const {
  if (open_.size() >= std::size_t{1} << kOffsetBits) return false;
  const std::size_t capacity = blocks_for(open_.size()) * kBlockWords;
  if (area_ == Area::kInput) return capacity == kBlockWords && open_.size() + count <= capacity;
  return open_.size() + count <= capacity || (capacity - open_.size()) * 8 > capacity;
}

std::span<Word> AreaWriter::reserve(std::size_t count, Address& address) {
  if (!extends(count)) flush();
  CQAP_ASSERT(open_.size() < std::size_t{1} << kOffsetBits);
  address = {written_, static_cast<Word>(open_.size())};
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
  flush();
  array.first = {written_, 0};
  words_ += kBlockWords;
  for (std::size_t at = 0; at < records.size(); at += page) {
    flush();
    write(records.subspan(at, std::min(page, records.size() - at)));
  }
  return array;
}

void AreaWriter::flush() {
  if (open_.empty()) return;
  if (blocks() > kMaxAreaBlocks) {
    throw Error(ErrorCode::kLimitExceeded, "cqap index is too large",
                "The input copy and the stored views may each take at most 32 GB.");
  }
  const auto span = static_cast<Word>(blocks_for(open_.size()));
  open_.resize(span * kBlockWords);
  for (Word i = 0; sink_ != nullptr && i < span; ++i) {
    check_interrupts();
    Block block{0, kFormatVersion, written_ + i, i == 0 ? span : 0, {}};
    std::copy_n(open_.data() + i * kBlockWords, kBlockWords, block.words.begin());
    block.checksum = checksum(block);
    sink_->write(area_, block);
  }
  written_ += span;
  if (copy_ != nullptr) copy_->adopt(std::exchange(open_, {}));
  open_.clear();
}

}  // namespace cqap
