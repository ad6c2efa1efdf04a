#include "join/scratch.h"

#include <algorithm>

#include "join/bitmaps.h"

namespace cqap {

void Slab::mark(const IdSet& set) {
  Word* const marks = marks_.data();
  const auto last_word = static_cast<Word>(marks_.size() - 1);
  std::size_t count = marked_;
  if (!set.is_bitmap()) {
    Id* const ids = room(count + set.count);
    for (const Id id : set.array()) {
      Word& word = marks[id / kWordBits & last_word];
      const Word bit = 1U << id % kWordBits;
      ids[count] = id;
      count += static_cast<std::size_t>((word & bit) == 0);
      word |= bit;
    }
    marked_ = count;
    return;
  }
  for (Word at = 0; at < set.bitmap_words; ++at) {
    Word& word = marks[(set.first_word + at) & last_word];
    Word fresh = set.words[at] & ~word;
    if (fresh == 0) continue;
    Id* const ids = room(count);
    word |= fresh;
    for (; fresh != 0; fresh &= fresh - 1) {
      ids[count++] = (set.first_word + at) * kWordBits + std::countr_zero(fresh);
    }
    marked_ = count;
  }
}

void Slab::merge(const IdSet& set) {
  lists_ = false;
  Word* const marks = marks_.data();
  const auto size = static_cast<Word>(marks_.size());
  if (!set.is_bitmap()) {
    for (const Id id : set.array()) marks[id / kWordBits & (size - 1)] |= 1U << id % kWordBits;
  } else if (set.first_word < size) {
    Word* const shared = marks + set.first_word;
    combine_words(shared, set.words, std::min(set.bitmap_words, size - set.first_word), shared,
                  [](auto left, auto right) { return left | right; });
  }
}

void Slab::clear() {
  if (marked_ == 0 && lists_) return;
  if (marked_ > marks_.size() / 16 || !lists_) {
    std::ranges::fill(marks_, 0);
  } else {
    const std::size_t last_word = marks_.size() - 1;
    for (std::size_t i = 0; i < marked_; ++i) marks_[ids_[i] / kWordBits & last_word] = 0;
  }
  marked_ = 0;
  lists_ = true;
}

}  // namespace cqap
