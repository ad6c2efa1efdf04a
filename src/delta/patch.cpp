#include "delta/patch.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace cqap {
namespace {

// Inserting into an array moves its tail. Past this many insertions, sorting it anew is taken to
// be cheaper: a comparison costs about as much as moving a few dozen ids.
constexpr std::size_t kMostInsertions = 64;
// A set is made a bitmap if that takes at most this many words for each member, as in the input
// copy, and becomes an array again before it would take twice as many.
constexpr std::size_t kWordsPerMember = 2;

}  // namespace

Patch::Patch(const IdSet& base, std::span<const Id> added, std::span<const Id> dropped)
    : set_(base) {
  if (base.is_bitmap() || added.size() <= kMostInsertions) {
    const std::size_t length = base.is_bitmap() ? base.bitmap_words : base.count;
    words_.reserve(length + 1);  // a search takes a null pointer for a missing set
    words_.assign(base.words, base.words + length);
    set_.words = words_.data();
    for (const Id id : added) set_member(id, true);
  } else {
    Buffer<Id> ids(added.begin(), added.end());
    ids.insert(ids.end(), base.words, base.words + base.count);
    assign(std::move(ids));
  }
  for (const Id id : dropped) set_member(id, false);
}

// The ids are in any order, and may repeat.
void Patch::assign(Buffer<Id> ids) {
  const auto [least, most] = std::ranges::minmax(ids);
  const Word length = most / kWordBits - least / kWordBits + 1;
  if (length > kWordsPerMember * ids.size()) {
    std::ranges::sort(ids);
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    words_ = std::move(ids);
    set_ = IdSet::of(words_);
    return;
  }
  words_.assign(length, 0);
  set_ = {words_.data(), 0, length, least / kWordBits};
  for (const Id id : ids) {
    if (!set_.bit(id)) flip_bit(id);
  }
}

// The bitmap must cover the id.
void Patch::flip_bit(Id id) {
  set_.count = set_.bit(id) ? set_.count - 1 : set_.count + 1;
  words_[id / kWordBits - set_.first_word] ^= 1U << id % kWordBits;
}

void Patch::set_member(Id id, bool member) {
  if (set_.contains(id) == member) return;
  if (!set_.is_bitmap()) {
    const auto at = std::lower_bound(words_.begin(), words_.end(), id);
    if (member) {
      words_.insert(at, id);
    } else {
      words_.erase(at);
    }
    set_ = IdSet::of(words_);
    // An array that keeps growing is given the chance to become a bitmap each time it doubles.
    if (member && words_.size() > kMostInsertions && std::has_single_bit(words_.size()))
      assign(words_);
    return;
  }
  const Word first = std::min(set_.first_word, id / kWordBits);
  const Word length = std::max(set_.first_word + set_.bitmap_words, id / kWordBits + 1) - first;
  if (length > set_.bitmap_words && length > 2 * kWordsPerMember * set_.count) {
    Buffer<Id> ids{id};
    set_.for_each([&](Id other) { ids.push_back(other); });
    assign(std::move(ids));
    return;
  }
  words_.insert(words_.begin(), set_.first_word - first, 0);
  words_.resize(length);
  set_ = {words_.data(), set_.count, length, first};
  flip_bit(id);
}

}  // namespace cqap
