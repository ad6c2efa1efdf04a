#include "store/encoded_lists.h"

#include <algorithm>
#include <string>

#include "base/assert.h"
#include "base/error.h"
#include "store/list_map.h"

namespace cqap {
namespace {

// A set with fewer ids is never given a bitmap larger than its array, since the array fits in one
// cache line and is searched in a step or two.
constexpr Word kLeastBitmapCount = 16;

}  // namespace

// Returns the list's words, all 0.
Word* EncodedLists::add(std::size_t words, Word count, bool bitmap) {
  const std::size_t start = items_.empty() ? 0 : items_.back().end;
  words_.resize(start + words);
  items_.push_back({start + words, 0, count, bitmap});
  return words_.data() + start;
}

void EncodedLists::add_set(const IdSet& set, Word bitmap_bias) {
  CQAP_ASSERT(set.count <= kMaxIds && (set.is_bitmap() || std::ranges::is_sorted(set.array())));
  if (set.count <= 1) {
    add(0, set.count, false);
    items_.back().held = set.empty() ? 0 : set.back();
    return;
  }
  const Word first = set.is_bitmap() ? set.first_word : set.words[0] / kWordBits;
  const Word length = set.back() / kWordBits - first + 1;
  if (length + 2 > set.count * (set.count >= kLeastBitmapCount ? bitmap_bias : 1)) {
    Word* next = add(set.count, set.count, false);
    set.for_each([&](Id id) { *next++ = id; });
    return;
  }
  Word* const words = add(std::size_t{2} + length, set.count, true);
  words[0] = first;
  words[1] = length;
  if (set.is_bitmap()) {
    std::copy_n(set.words, length, words + 2);
    return;
  }
  // Each id stores its whole word, so that no id waits to read what the one before has written.
  Word at = first;
  Word bits = 0;
  for (const Id id : set.array()) {
    bits = (id / kWordBits == at ? bits : 0) | 1U << id % kWordBits;
    at = id / kWordBits;
    words[2 + at - first] = bits;
  }
}

void EncodedLists::add_rows(std::span<const Word> rows, std::size_t count) {
  if (count > kMaxIds) {
    throw Error(ErrorCode::kLimitExceeded, "a key has too many rows for a cqap index",
                "The limit is " + std::to_string(kMaxIds) + ".");
  }
  Word* const words = add(rows.size() <= 1 ? 0 : rows.size(), static_cast<Word>(count), false);
  std::ranges::copy(rows, rows.size() <= 1 ? &items_.back().held : words);
}

void EncodedLists::clear() {
  words_.clear();
  items_.clear();
}

EncodedLists::List EncodedLists::operator[](std::size_t position) const {
  const Item& item = items_[position];
  const std::size_t start = position == 0 ? 0 : items_[position - 1].end;
  return {{words_.data() + start, item.end - start}, item.held, item.count, item.bitmap};
}

}  // namespace cqap
