#include "join/set_algebra.h"

#include <algorithm>

namespace cqap {
namespace {

// Fewer ids than fill a vector are not worth the call of a kernel.
constexpr std::size_t kFewIds = 8;
// A binary search takes about as long as testing this many ids against a bitmap.
constexpr std::size_t kIdsPerSearch = 32;
// The first slice of a set that is intersected piecemeal, in ids or words.
constexpr Word kFirstSlice = 32;

IdSet slice(const IdSet& set, Word first, Word length) {
  if (!set.is_bitmap()) return {set.words + first, length};
  return {set.words + first, std::min(set.count, length * kWordBits), length,
          set.first_word + first};
}

// An insertion sort, as there are seldom more than three.
void smallest_first(std::span<IdSet> sets) {
  for (std::size_t i = 1; i < sets.size(); ++i) {
    for (std::size_t j = i; j > 0 && sets[j].count < sets[j - 1].count; --j) {
      std::swap(sets[j], sets[j - 1]);
    }
  }
}

}  // namespace

std::span<const Id> SetAlgebra::decode(const IdSet& bitmap) {
  work.spend(bitmap.bitmap_words);
  Id* const ids = scratch.take().room(bitmap.count);
  return {ids, kernels_.intersect_bitmaps(bitmap, bitmap, {ids, bitmap.count}).count};
}

std::size_t SetAlgebra::filter(std::span<const Id> ids, const IdSet& bitmap, Sink sink) {
  work.require(ids.size());
  Found found{0, ids.size()};
  if (ids.size() > kFewIds) {
    found = kernels_.filter(ids, bitmap, sink);
  } else {
    for (const Id id : ids) {
      if (sink.ids != nullptr) sink.ids[found.count] = id;
      found.count += static_cast<std::size_t>(bitmap.bit(id));
    }
  }
  work.spend(found.work);
  return found.count;
}

std::size_t SetAlgebra::intersect_arrays(std::span<const Id> a, std::span<const Id> b, Sink sink) {
  if (a.size() > b.size()) std::swap(a, b);
  if (a.empty() || a.back() < b.front() || b.back() < a.front()) return 0;
  work.require(2 * a.size());
  const Found found = kernels_.intersect_arrays(a, b, sink);
  work.spend(found.work);
  return found.count;
}

std::size_t SetAlgebra::intersect(const IdSet& a, const IdSet& b, Sink sink) {
  if (!a.is_bitmap() && !b.is_bitmap()) return intersect_arrays(a.array(), b.array(), sink);
  if (a.is_bitmap() && b.is_bitmap()) {
    work.require(2 * std::size_t{std::min(a.bitmap_words, b.bitmap_words)});
    const Found found = kernels_.intersect_bitmaps(a, b, sink);
    work.spend(found.work);
    return found.count;
  }
  const IdSet& bitmap = a.is_bitmap() ? a : b;
  const IdSet& array = a.is_bitmap() ? b : a;
  if (array.count <= 4 * bitmap.length()) return filter(array.array(), bitmap, sink);
  const Scratch::Frame frame(scratch);
  return intersect_arrays(decode(bitmap), array.array(), sink);
}

IdSet SetAlgebra::narrow(IdSet set, std::span<const IdSet> others, std::size_t enough) {
  for (std::size_t i = 0; i < others.size() && !set.empty(); ++i) {
    const std::size_t most =
        std::min<std::size_t>(set.count, i + 1 == others.size() ? enough : kAll);
    Id* const ids = scratch.take().room(most);
    set = IdSet::of({ids, intersect(set, others[i], {ids, most})});
  }
  return set;
}

Frontier SetAlgebra::intersect_all(std::span<IdSet> sets, std::size_t enough) {
  smallest_first(sets);
  const IdSet& smallest = sets.front();
  if (sets.size() <= 2 || enough >= smallest.count) {
    return Frontier::of(narrow(smallest, sets.subspan(1), enough));
  }
  // A few will do, so go through the smallest set in growing slices.
  Id* const ids = scratch.take().room(enough);
  std::size_t count = 0;
  const Word end = smallest.is_bitmap() ? smallest.bitmap_words : smallest.count;
  for (Word at = 0; at < end && count < enough;) {
    const Scratch::Frame frame(scratch);
    const Word length = std::min(end - at, at + kFirstSlice);
    const IdSet found = narrow(slice(smallest, at, length), sets.subspan(1), enough - count);
    const std::size_t taken = std::min<std::size_t>(found.count, enough - count);
    std::copy_n(found.words, taken, ids + count);
    count += taken;
    at += length;
  }
  return Frontier::of(IdSet::of({ids, count}));
}

std::size_t SetAlgebra::count_common(std::span<IdSet> sets) {
  if (sets.size() == 1) return sets.front().count;
  smallest_first(sets);
  const Scratch::Frame frame(scratch);
  const IdSet rest = narrow(sets.front(), sets.subspan(1, sets.size() - 2), kAll);
  return intersect(rest, sets.back(), {nullptr, kAll});
}

bool SetAlgebra::meets(const IdSet& a, const Frontier& b) {
  if (b.walkable() && !b.sorted() && b.size * kIdsPerSearch < a.count) {
    work.spend(2 * b.size);
    return std::ranges::any_of(b.ids, [&](Id id) { return a.contains(id); });
  }
  return intersect(a, b.test, {nullptr, 1}) > 0;
}

Frontier SetAlgebra::both(Frontier a, Frontier b) {
  if (a.size > b.size) std::swap(a, b);
  const bool in_order = a.sorted() || (a.testable() && !a.walkable());
  if (!b.testable()) make_bitmap(b);
  Id* const ids = scratch.take().room(a.size);
  if (in_order) return Frontier::of(IdSet::of({ids, intersect(a.test, b.test, {ids, a.size})}));
  if (b.test.is_bitmap()) return Frontier::unordered({ids, filter(a.ids, b.test, {ids, a.size})});
  if (a.size * kIdsPerSearch > b.size) {
    make_bitmap(a);
    return Frontier::of(IdSet::of({ids, filter(b.ids, a.test, {ids, a.size})}));
  }
  work.spend(2 * a.size);
  const Id* const end =
      std::ranges::copy_if(a.ids, ids, [&](Id id) { return b.test.contains(id); }).out;
  return Frontier::unordered({ids, end});
}

void SetAlgebra::make_walkable(Frontier& set) {
  if (set.walkable()) return;
  set.ids = decode(set.test);
  set.size = set.ids.size();
}

void SetAlgebra::make_bitmap(Frontier& set) {
  if (set.test.is_bitmap()) return;
  work.spend(set.size);
  Slab& slab = scratch.take_for_marks();
  slab.mark(IdSet::of(set.ids));
  set = slab.marked();
}

void SetAlgebra::make_sorted(Frontier& set) {
  if (set.sorted()) return;
  if (!set.walkable() || set.size > kIdsPerSearch * kIdsPerSearch) {
    make_bitmap(set);
    set = Frontier::of(IdSet::of(decode(set.test)));
    return;
  }
  work.spend(set.size);
  const std::span<Id> ids(scratch.take().room(set.size), set.size);
  std::ranges::copy(set.ids, ids.begin());
  std::ranges::sort(ids);
  set = Frontier::of(IdSet::of(ids));
}

}  // namespace cqap
