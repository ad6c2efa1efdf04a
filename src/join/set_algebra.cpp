#include "join/set_algebra.h"

#include <algorithm>

#include "join/bitmaps.h"

namespace cqap {
namespace {

// Fewer ids than fill a vector are not worth the call of a kernel.
constexpr std::size_t kFewIds = 8;
// A binary search takes about as long as testing this many ids against a bitmap.
constexpr std::size_t kIdsPerSearch = 32;
// Sorting this many ids takes about as long as a pass over a bitmap of 100,000.
constexpr std::size_t kMostSorted = 128;
// The first slice of a set that is intersected piecemeal, in ids or words: about a page's worth.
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

// Runs `kernel(n)`, which takes at most `each` for each of the first n of `length` items. If the
// limit does not allow for all, it is given as many as it does, since it may find enough in those.
template <typename Kernel>
std::size_t SetAlgebra::within_limit(std::size_t length, std::size_t each, Sink sink,
                                     Kernel kernel) {
  const std::size_t allowed = std::min<std::size_t>(length, work.left() / each);
  if (sink.enough >= allowed) work.require(length * each);
  const Found found = kernel(allowed);
  work.spend(found.work);
  if (allowed < length && found.count < sink.enough) throw Abandoned{};
  return found.count;
}

std::size_t SetAlgebra::filter(std::span<const Id> ids, const IdSet& bitmap, Sink sink) {
  if (ids.size() > kFewIds) {
    return within_limit(ids.size(), 1, sink,
                        [&](std::size_t n) { return kernels_.filter(ids.first(n), bitmap, sink); });
  }
  work.spend(ids.size());
  std::size_t count = 0;
  for (const Id id : ids) {
    if (sink.ids != nullptr) sink.ids[count] = id;
    count += static_cast<std::size_t>(bitmap.bit(id));
  }
  return count;
}

std::size_t SetAlgebra::intersect_arrays(std::span<const Id> a, std::span<const Id> b, Sink sink) {
  if (a.size() > b.size()) std::swap(a, b);
  if (a.empty() || a.back() < b.front() || b.back() < a.front()) return 0;
  return within_limit(a.size(), 2, sink, [&](std::size_t n) {
    return kernels_.intersect_arrays(a.first(n), b, sink);
  });
}

std::size_t SetAlgebra::intersect(const IdSet& a, const IdSet& b, Sink sink) {
  if (!a.is_bitmap() && !b.is_bitmap()) return intersect_arrays(a.array(), b.array(), sink);
  if (a.is_bitmap() && b.is_bitmap()) {
    const Word first = std::max(a.first_word, b.first_word);
    const Word end = std::min(a.first_word + a.bitmap_words, b.first_word + b.bitmap_words);
    if (first >= end) return 0;
    return within_limit(end - first, 2, sink, [&](std::size_t n) {
      return kernels_.intersect_bitmaps(slice(a, first - a.first_word, static_cast<Word>(n)), b,
                                        sink);
    });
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

IdSet SetAlgebra::intersect_bitmaps(const IdSet& a, const IdSet& b) {
  const Word first = std::max(a.first_word, b.first_word);
  const Word end = std::min(a.first_word + a.bitmap_words, b.first_word + b.bitmap_words);
  if (first >= end) return {a.words, 0};
  const Word length = end - first;
  work.spend(2 * std::size_t{length});
  Word* const words = scratch.take().room(length);
  combine_words(a.words + (first - a.first_word), b.words + (first - b.first_word), length, words,
                [](auto left, auto right) { return left & right; });
  return {words, static_cast<Word>(count_bits(words, length)), length, first};
}

IdSet SetAlgebra::subtract_from_bitmap(const IdSet& a, const IdSet& b) {
  work.spend(2 * std::size_t{a.bitmap_words} + (b.is_bitmap() ? 0 : b.count));
  Word* const words = scratch.take().room(a.bitmap_words);
  std::copy_n(a.words, a.bitmap_words, words);
  const Word first = std::max(a.first_word, b.first_word);
  const Word end = std::min(a.first_word + a.bitmap_words, b.first_word + b.bitmap_words);
  if (!b.is_bitmap()) {
    for (const Id id : b.array()) {
      const Word at = id / kWordBits - a.first_word;
      if (at < a.bitmap_words) words[at] &= ~(1U << id % kWordBits);
    }
  } else if (first < end) {
    Word* const shared = words + (first - a.first_word);
    combine_words(shared, b.words + (first - b.first_word), end - first, shared,
                  [](auto left, auto right) { return left & ~right; });
  }
  return {words, static_cast<Word>(count_bits(words, a.bitmap_words)), a.bitmap_words,
          a.first_word};
}

Frontier SetAlgebra::common(std::span<IdSet> sets) {
  smallest_first(sets);
  IdSet set = sets.front();
  for (const IdSet& other : sets.subspan(1)) {
    if (set.empty()) break;
    set = set.is_bitmap() && other.is_bitmap() ? intersect_bitmaps(set, other)
                                               : narrow(set, {&other, 1}, kAll);
  }
  return Frontier::of(set);
}

Frontier SetAlgebra::first_common(std::span<IdSet> sets, std::size_t enough) {
  smallest_first(sets);
  if (sets.size() == 1) return Frontier::of(sets.front());
  if (sets.size() == 2 || enough >= sets.front().count) {
    const IdSet rest = sets.size() == 2 ? sets.front() : common(sets.first(sets.size() - 1)).test;
    return Frontier::of(narrow(rest, sets.last(1), enough));
  }
  return end_of_common(sets, enough, false);
}

Frontier SetAlgebra::end_of_common(std::span<IdSet> sets, std::size_t enough, bool from_end) {
  Slices slices(*this, sets, from_end);
  const std::size_t most = std::min<std::size_t>(enough, sets.front().count);
  const std::span<Id> ids(scratch.take().room(most), most);
  std::size_t count = 0;
  while (count < most && !slices.done()) {
    const Scratch::Frame frame(scratch);
    const std::span<const Id> found = slices.next();
    const std::size_t taken = std::min(found.size(), most - count);
    std::ranges::copy(from_end ? found.last(taken) : found.first(taken),
                      ids.data() + (from_end ? most - count - taken : count));
    count += taken;
  }
  return Frontier::of(IdSet::of(from_end ? ids.last(count) : ids.first(count)));
}

std::size_t SetAlgebra::count_common(std::span<IdSet> sets) {
  if (sets.size() == 1) return sets.front().count;
  smallest_first(sets);
  const Scratch::Frame frame(scratch);
  const IdSet rest = common(sets.first(sets.size() - 1)).test;
  if (rest.empty()) return 0;
  if (rest.is_bitmap() && sets.back().is_bitmap())
    return intersect_bitmaps(rest, sets.back()).count;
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
  if (a.size == 0) return a;
  const bool in_order = a.sorted() || !a.walkable();
  if (!b.testable()) make_bitmap(b);
  if (!a.walkable() && b.test.is_bitmap()) return Frontier::of(intersect_bitmaps(a.test, b.test));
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

Frontier SetAlgebra::without(Frontier a, const IdSet& b) {
  if (a.size == 0 || b.empty()) return a;
  if (!a.walkable()) return Frontier::of(subtract_from_bitmap(a.test, b));
  Frontier unwanted = Frontier::of(b);
  if (a.size > kFewIds && a.size * kIdsPerSearch > b.count) make_bitmap(unwanted);
  work.spend(a.size);
  Id* const ids = scratch.take().room(a.size);
  std::size_t count = 0;
  const IdSet others = unwanted.test;
  for (const Id id : a.ids) {
    ids[count] = id;
    count += static_cast<std::size_t>(!others.contains(id));
  }
  return a.sorted() ? Frontier::of(IdSet::of({ids, count})) : Frontier::unordered({ids, count});
}

IdSet SetAlgebra::sort_distinct(std::span<Id> ids) {
  std::size_t steps = 0;
  std::ranges::sort(ids, [&](Id a, Id b) {
    check_interrupts_at(++steps);
    return a < b;
  });
  return IdSet::of({ids.begin(), std::unique(ids.begin(), ids.end())});
}

void SetAlgebra::make_walkable(Frontier& set) {
  if (set.walkable() || set.size == 0) return;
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
  if (set.sorted() || set.size == 0) return;
  if (!set.walkable() || set.size > kIdsPerSearch * kIdsPerSearch) {
    make_bitmap(set);
    set = Frontier::of(IdSet::of(decode(set.test)));
    return;
  }
  work.spend(set.size);
  const std::span<Id> ids = copy(set.ids);
  std::ranges::sort(ids);
  set = Frontier::of(IdSet::of(ids));
}

IdSet SetAlgebra::as_id_set(Frontier set) {
  if (set.size == 0) return {};
  if (!set.testable() || (set.walkable() && set.size <= kMostSorted)) make_sorted(set);
  return set.test;
}

Slices::Slices(SetAlgebra& algebra, std::span<IdSet> sets, bool from_end, Id first, Id end)
    : algebra_(algebra), sets_(sets), from_end_(from_end), first_(first), end_(end) {
  smallest_first(sets);
  const IdSet& cut = sets.front();
  if (cut.empty() || first >= end) return;
  Word stop = 0;
  if (cut.is_bitmap()) {
    const auto place = [&](Word word) {
      return std::clamp(word, cut.first_word, cut.first_word + cut.bitmap_words) - cut.first_word;
    };
    start_ = place(first / kWordBits);
    stop = place((end - 1) / kWordBits + 1);
  } else {
    const auto place = [&](Id id) {
      return static_cast<Word>(std::lower_bound(cut.words, cut.words + cut.count, id) - cut.words);
    };
    start_ = first == 0 ? 0 : place(first);
    stop = cut.back() < end ? cut.count : place(end);
  }
  length_ = std::max(stop, start_) - start_;
}

std::span<const Id> Slices::next() {
  const Word length = std::min(length_ - taken_, taken_ + kFirstSlice);
  const Word at = start_ + (from_end_ ? length_ - taken_ - length : taken_);
  taken_ += length;
  IdSet set = slice(sets_.front(), at, length);
  for (const IdSet& other : sets_.subspan(1)) {
    if (set.empty()) return {};
    set = algebra_.narrow(set, {&other, 1}, kAll);
  }
  std::span<const Id> ids = set.is_bitmap() ? algebra_.decode(set) : set.array();
  // A word of a bitmap may reach past the interval.
  while (!ids.empty() && ids.front() < first_) ids = ids.subspan(1);
  while (!ids.empty() && ids.back() >= end_) ids = ids.first(ids.size() - 1);
  return ids;
}

Frontier Union::finish() {
  if (slab_.lists()) return slab_.marked();
  IdSet marks = slab_.marked().test;
  algebra_.work.spend(marks.bitmap_words);
  marks.count = static_cast<Word>(count_bits(marks.words, marks.bitmap_words));
  return Frontier::of(marks);
}

}  // namespace cqap
