#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <span>

#include "join/scratch.h"
#include "join/work.h"
#include "store/kernels.h"
#include "store/pages.h"

namespace cqap {

// As a number of rows or ids: no limit.
inline constexpr std::size_t kAll = std::numeric_limits<std::size_t>::max();

// Operations on sets of ids. Each picks a kernel for the forms and sizes at hand, and counts its
// work. Results live in the scratch stack's current frame, or are their arguments unchanged.
class SetAlgebra {
 public:
  Work work;
  Scratch scratch;

  // Counts the common ids, in rising order, until it has `sink.enough` or a few more.
  std::size_t intersect(const IdSet& a, const IdSet& b, Sink sink);

  // These take one set or more, which they reorder. The results are testable.
  // The first `enough` common ids, or more.
  Frontier first_common(std::span<IdSet> sets, std::size_t enough);
  // All common ids. The intersection of bitmaps is a bitmap.
  Frontier common(std::span<IdSet> sets);
  // Just the first `enough`, or with `from_end` the last. It works on slices, from that end.
  Frontier end_of_common(std::span<IdSet> sets, std::size_t enough, bool from_end);
  std::size_t count_common(std::span<IdSet> sets);

  // `b` is testable.
  bool meets(const IdSet& a, const Frontier& b);
  Frontier both(Frontier a, Frontier b);
  // The ids of `a` that are not in `b`, in the same order.
  Frontier without(Frontier a, const IdSet& b);

  // The ids for which `keep` is true, in the same order. It stops when it has `enough`.
  template <typename Keep>
  Frontier select(Frontier set, std::size_t enough, Keep&& keep);

  void make_walkable(Frontier& set);
  void make_bitmap(Frontier& set);
  void make_sorted(Frontier& set);
  void make_testable(Frontier& set) {
    if (!set.testable()) make_sorted(set);
  }
  // An array if the set is small, since most operations on a bitmap read all of its words.
  IdSet as_id_set(Frontier set);
  std::span<Id> copy(std::span<const Id> ids) {
    const std::span<Id> room(scratch.take().room(ids.size()), ids.size());
    std::ranges::copy(ids, room.begin());
    return room;
  }
  // Sorts ids that may repeat, in place, and returns the distinct ones.
  static IdSet sort_distinct(std::span<Id> ids);

 private:
  friend class Slices;
  friend class Union;

  template <typename Kernel>
  std::size_t within_limit(std::size_t length, std::size_t each, Sink sink, Kernel kernel);
  std::span<const Id> decode(const IdSet& bitmap);
  std::size_t filter(std::span<const Id> ids, const IdSet& bitmap, Sink sink);
  std::size_t intersect_arrays(std::span<const Id> a, std::span<const Id> b, Sink sink);
  IdSet intersect_bitmaps(const IdSet& a, const IdSet& b);
  IdSet subtract_from_bitmap(const IdSet& a, const IdSet& b);
  IdSet narrow(IdSet set, std::span<const IdSet> others, std::size_t enough);

  const Kernels& kernels_ = vector_kernels();
};

// An intersection that is worked out a slice at a time, from either end, for a caller who expects
// to stop early. Each slice is as long as all before it, so stopping late wastes at most half.
class Slices {
 public:
  // It reorders the sets, which must outlive it. Only ids from `first` to before `end` are given.
  Slices(SetAlgebra& algebra, std::span<IdSet> sets, bool from_end, Id first = 0, Id end = kNoId);

  bool done() const { return taken_ == length_; }
  // The common ids of the next slice, in rising order, in the scratch stack's current frame.
  std::span<const Id> next();

 private:
  SetAlgebra& algebra_;
  std::span<IdSet> sets_;  // the smallest, which is the one that is cut, comes first
  bool from_end_;
  Id first_;
  Id end_;
  // In ids of an array, or words of a bitmap.
  Word start_ = 0;
  Word length_ = 0;
  Word taken_ = 0;
};

// The union of many sets. It lists its ids as they come, until it meets a set so large that it is
// cheaper to merge whole words and keep only the bitmap.
class Union {
 public:
  // The result lives in the scratch stack's frame that is current now.
  explicit Union(SetAlgebra& algebra)
      : algebra_(algebra), slab_(algebra.scratch.take_for_marks()) {}

  void add(const IdSet& set) {
    if (slab_.lists() && (!set.is_bitmap() || set.count < algebra_.scratch.merge_cost())) {
      algebra_.work.spend(set.length());
      slab_.mark(set);
    } else {
      algebra_.work.spend(set.is_bitmap() ? set.bitmap_words : set.count);
      slab_.merge(set);
    }
  }
  Frontier finish();

 private:
  SetAlgebra& algebra_;
  Slab& slab_;
};

template <typename Keep>
Frontier SetAlgebra::select(Frontier set, std::size_t enough, Keep&& keep) {
  if (set.size == 0) return set;
  const bool sorted = set.sorted() || !set.walkable();
  make_walkable(set);
  Id* const kept = scratch.take().room(std::min(set.size, enough));
  std::size_t count = 0;
  const CacheScope cache;
  for (const Id id : set.ids) {
    if (count >= enough) break;
    work.spend(1);
    kept[count] = id;
    count += keep(id) ? 1 : 0;
    cache.relieve();
  }
  return sorted ? Frontier::of(IdSet::of({kept, count})) : Frontier::unordered({kept, count});
}

}  // namespace cqap
