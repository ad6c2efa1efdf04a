#pragma once

#include <cstddef>
#include <span>

#include "base/memory.h"
#include "store/id_set.h"

namespace cqap {

// Lists in the form in which a ListMap stores them, numbered as they come. Any thread can make
// them, and their sizes are known before they are written.
class EncodedLists {
 public:
  struct List {
    std::span<const Word> words;  // none if the list is held in its entry
    Word held = 0;                // then, its word
    Word count = 0;
    bool bitmap = false;

    bool is_empty_mark() const { return bitmap && count == 1; }
  };

  // A set becomes a bitmap if that takes at most `bitmap_bias` times the words of an array.
  void add_set(const IdSet& set, Word bitmap_bias = 1);
  void add_rows(std::span<const Word> rows, std::size_t count);
  // See Entry::kEmptyMark.
  void add_empty_mark() { items_.push_back({words_.size(), 0, 1, true}); }
  void clear();

  std::size_t size() const { return items_.size(); }
  // Good until the next list is added.
  List operator[](std::size_t position) const;

 private:
  struct Item {
    std::size_t end;  // in `words_`
    Word held;
    Word count;
    bool bitmap;
  };

  Word* add(std::size_t words, Word count, bool bitmap);

  Buffer<Word> words_;
  Buffer<Item> items_;
};

}  // namespace cqap
