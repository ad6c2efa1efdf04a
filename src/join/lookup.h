#pragma once

#include <memory>
#include <vector>

#include "store/hash.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// An index of the input copy whose groups are sets, as it stands after the pending changes.
// A set that has changed is copied to memory whole, so that searches see no difference.
class Lookup {
 public:
  Lookup(Pages& pages, const InputIndex& index)
      : pages_(&pages), lists_(index.lists), grouping_(index.grouping) {}

  const Grouping& grouping() const { return grouping_; }

  IdSet find(const Id* key) const {
    if (const Patch* patch = patch_of(key)) [[unlikely]] {
      return patch->set();
    }
    return lists_.find(*pages_, key).set(*pages_);
  }
  // Does not touch the set itself.
  Word degree(const Id* key) const {
    if (const Patch* patch = patch_of(key)) [[unlikely]] {
      return patch->count;
    }
    return lists_.find(*pages_, key).count();
  }

  void set_member(const Id* key, Id id, bool member);
  void forget_changes() { patches_.reset(); }

 private:
  struct Patch {
    Buffer<Word> words;
    Word count = 0;
    Word first_word = 0;
    bool bitmap = false;

    IdSet set() const {
      return {words.data(), count, bitmap ? static_cast<Word>(words.size()) : 0, first_word};
    }
    void flip(Id id);
  };
  struct Patches {
    static constexpr Word kFilterBits = 1 << 18;

    RowSet keys;
    std::vector<Patch> sets;
    // Spares most lookups the hash table.
    std::vector<bool> filter = std::vector<bool>(kFilterBits);
  };

  Word filter_bit(const Id* key) const {
    const Word bit = lists_.key_width == 1 ? key[0] : hash_words({key, lists_.key_width});
    return bit % Patches::kFilterBits;
  }
  const Patch* patch_of(const Id* key) const {
    if (patches_ == nullptr || !patches_->filter[filter_bit(key)]) return nullptr;
    const Word found = patches_->keys.find(key);
    return found == RowSet::kAbsent ? nullptr : &patches_->sets[found];
  }

  Pages* pages_;
  ListMap lists_;
  Grouping grouping_;
  std::unique_ptr<Patches> patches_;
};

}  // namespace cqap
