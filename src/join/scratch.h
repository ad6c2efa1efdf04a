#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/memory.h"
#include "store/id_set.h"
#include "store/kernels.h"

namespace cqap {

// A set that a search is working on. It has a form to test, a form to walk, or both.
struct Frontier {
  IdSet test;               // `words` is null if there is none
  std::span<const Id> ids;  // in any order; `data()` is null if there is none
  std::size_t size = 0;

  static Frontier of(const IdSet& set) {
    return {set, set.is_bitmap() ? std::span<const Id>() : set.array(), set.count};
  }
  static Frontier unordered(std::span<const Id> ids) { return {{}, ids, ids.size()}; }

  bool testable() const { return test.words != nullptr; }
  bool walkable() const { return ids.data() != nullptr; }
  bool sorted() const { return testable() && ids.data() == test.words; }
};

// Room on the stack that costs nothing until it is written.
template <typename T, std::size_t kSize>
class Uninitialized {
 public:
  Uninitialized() {}  // NOLINT(modernize-use-equals-default): the default would be deleted
  T& operator[](std::size_t position) { return items_[position]; }

 private:
  union {
    T items_[kSize];
  };
};

// Memory for one set: a list of ids, and a bitmap that marks them.
class Slab {
 public:
  // Keeps the ids that are there.
  Id* room(std::size_t count) {
    if (ids_.size() < count + kKernelSlack) ids_.resize(count + count / 2 + kKernelSlack);
    return ids_.data();
  }

  // Adds those that are not marked yet to the list, and marks them.
  void mark(const IdSet& set);
  // Marks them without listing them. From then on the list, and the size of `marked`, are void.
  void merge(const IdSet& set);
  bool lists() const { return lists_; }

  Frontier marked() const {
    return {{marks_.data(), static_cast<Word>(marked_), static_cast<Word>(marks_.size()), 0},
            {ids_.data(), marked_},
            marked_};
  }

 private:
  friend class Scratch;

  void clear();

  Buffer<Id> ids_;
  Buffer<Word> marks_;  // a power of two in size, so that a mask keeps a damaged id inside
  std::size_t marked_ = 0;
  bool lists_ = true;
};

// A stack of slabs that requests use again, so that they seldom allocate.
class Scratch {
 public:
  // Slabs taken during its life go back when it ends.
  class Frame {
   public:
    explicit Frame(Scratch& scratch) : scratch_(scratch), taken_(scratch.taken_) {}
    ~Frame() {
      while (scratch_.taken_ > taken_) scratch_.slabs_[--scratch_.taken_]->clear();
    }
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;

   private:
    Scratch& scratch_;
    std::size_t taken_;
  };

  // Every id is less than this.
  void set_universe(Word universe) {
    universe_ = universe;
    mark_words_ = std::bit_ceil(universe / kWordBits + 1);
  }
  Word universe() const { return universe_; }
  // A pass over all words of a bitmap takes about as long as marking this many ids: vectors take
  // several words at a time.
  std::size_t merge_cost() const { return mark_words_ / 4 + 1; }

  // A counter for each id. All are 0, and whoever uses them leaves them so.
  std::span<std::uint64_t> counters() {
    if (counters_.size() < universe_) counters_.resize(universe_);
    return counters_;
  }

  Slab& take() {
    if (taken_ == slabs_.size()) slabs_.push_back(std::make_unique<Slab>());
    return *slabs_[taken_++];
  }
  Slab& take_for_marks() {
    Slab& slab = take();
    if (slab.marks_.size() < mark_words_) slab.marks_.resize(mark_words_);
    slab.room(0);
    return slab;
  }

  // Between requests: frees all memory.
  void release() {
    slabs_.clear();
    counters_ = Buffer<std::uint64_t>();
  }

 private:
  std::vector<std::unique_ptr<Slab>> slabs_;
  std::size_t taken_ = 0;
  Word universe_ = 1;
  std::size_t mark_words_ = 1;
  Buffer<std::uint64_t> counters_;
};

}  // namespace cqap
