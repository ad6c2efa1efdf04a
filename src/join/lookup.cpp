#include "join/lookup.h"

#include <algorithm>

namespace cqap {

void Lookup::Patch::flip(Id id) {
  const bool member = set().contains(id);
  count = member ? count - 1 : count + 1;
  if (!bitmap) {
    const auto at = std::lower_bound(words.begin(), words.end(), id);
    if (!member) {
      words.insert(at, id);
    } else {
      words.erase(at);
    }
    return;
  }
  const Word word = id / kWordBits;
  if (word < first_word) {
    words.insert(words.begin(), first_word - word, 0);
    first_word = word;
  }
  if (word - first_word >= words.size()) words.resize(word - first_word + 1);
  words[word - first_word] ^= 1U << id % kWordBits;
}

void Lookup::set_member(const Id* key, Id id, bool member) {
  const IdSet before = find(key);
  if (before.contains(id) == member) return;
  if (patches_ == nullptr) {
    patches_ = std::make_unique<Patches>(Patches{.keys = RowSet(lists_.key_width), .sets = {}});
  }
  const Word position = patches_->keys.add(key);
  if (position == patches_->sets.size()) {
    const Word* const end =
        before.words + (before.is_bitmap() ? before.bitmap_words : before.count);
    patches_->sets.push_back(
        {Buffer<Word>(before.words, end), before.count, before.first_word, before.is_bitmap()});
    patches_->filter[filter_bit(key)] = true;
  }
  Patch& patch = patches_->sets[position];
  // One far id must not stretch a short bitmap over the whole dictionary.
  const Word word = id / kWordBits;
  if (patch.bitmap && std::max(word, patch.first_word) - std::min(word, patch.first_word) >
                          4 * std::size_t{patch.count}) {
    Buffer<Word> ids;
    patch.set().for_each([&](Id other) { ids.push_back(other); });
    const auto count = static_cast<Word>(ids.size());
    patch = {std::move(ids), count};
  }
  patch.flip(id);
}

}  // namespace cqap
