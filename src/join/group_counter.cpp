#include "join/group_counter.h"

#include <algorithm>
#include <array>

#include "join/tally.h"

namespace cqap {
namespace {

// With more ids than this, an array of counters would pass the scratch memory that is kept from one
// request to the next, and each request would have to clear its own.
constexpr Word kMostCounters = Word{1} << 20;

// Sums counts by id: in the scratch array, or in a hash table if the ids are too many for that.
class Histogram {
 public:
  explicit Histogram(Scratch& scratch) : slab_(scratch.take()) {
    if (scratch.universe() > kMostCounters) return;
    counters_ = scratch.counters();
    seen_ = slab_.room(counters_.size() + 1);
  }
  ~Histogram() {
    for (std::size_t i = 0; i < size_; ++i) counters_[seen_[i]] = 0;
  }
  Histogram(const Histogram&) = delete;
  Histogram& operator=(const Histogram&) = delete;

  // The count is not 0.
  void add(const IdSet& ids, Count count) {
    if (counters_.empty()) {
      ids.for_each([&](Id id) {
        const Word position = hashed_.add(&id);
        sums_.resize(hashed_.size());
        sums_[position] = plus(sums_[position], count);
      });
      return;
    }
    const std::span<Count> counters = counters_;
    Id* const seen = seen_;
    std::size_t size = size_;
    ids.for_each([&](Id id) {
      if (id >= counters.size()) return;
      const Count before = counters[id];
      seen[size] = id;
      size += before == 0 ? 1 : 0;
      counters[id] = plus(before, count);
    });
    size_ = size;
  }

  std::span<const Id> ids() const {
    return counters_.empty() ? hashed_.rows().ids() : std::span<const Id>(seen_, size_);
  }
  Count count(Id id) const {
    if (!counters_.empty()) return id < counters_.size() ? counters_[id] : 0;
    const Word position = hashed_.find(&id);
    return position == RowSet::kAbsent ? 0 : sums_[position];
  }

 private:
  Slab& slab_;
  std::span<Count> counters_;
  Id* seen_ = nullptr;  // the ids whose counters are not 0
  std::size_t size_ = 0;
  RowSet hashed_{1};
  Buffer<Count> sums_;
};

class GroupCounter {
 public:
  GroupCounter(Search& search, Counter& counter, const Subjoin& part, Answer& out)
      : search_(search), sets_(search.sets()), counter_(counter), part_(part), out_(out) {}

  // Finds the way from the narrowest variable to `group`. The counts travel only over variables
  // that are counted, so the way starts after the last that is not. False if nothing is left of it.
  bool plan(Var group) {
    narrowest_ = search_.narrowest(part_, part_.vars);
    extend_way(group, {});
    const VarSet counted = search_.join().counted | group;
    for (std::size_t i = 0; i < length_; ++i) {
      if (!counted.contains(way_[i])) first_ = i + 1;
    }
    return first_ + 1 < length_;
  }

  // Each count is multiplied by `factor`.
  void run(Count factor, bool ordered) {
    VarSet on_the_way;
    for (std::size_t i = first_; i < length_; ++i) on_the_way |= way_[i];
    off_the_way_ = &search_.subjoin(part_.vars - on_the_way);
    const Var start = way_[first_];
    keep(start,
         start == narrowest_ ? search_.candidates(part_, start) : search_.part_values(part_, start),
         [factor](Id) { return factor; });
    for (std::size_t i = first_ + 1; i < length_; ++i) {
      push(way_[i - 1], way_[i], ordered && i + 1 == length_);
    }
    sets_.work.credit_rows(out_.rows);
  }

 private:
  bool extend_way(Var v, VarSet seen) {
    bool found = v == narrowest_;
    for (const Var next : part_.node(v).neighbors - seen)
      found = found || extend_way(next, seen | v);
    if (found) way_[length_++] = v;
    return found;
  }

  // Makes these values the rows of the answer. The count of each is multiplied by those of the
  // parts that hang off the way there.
  template <typename CountOf>
  void keep(Var v, Frontier values, CountOf count_of) {
    sets_.make_walkable(values);
    out_.ids.assign(values.ids.begin(), values.ids.end());
    out_.counts.resize(values.size);
    out_.rows = values.size;
    for (std::size_t row = 0; row < out_.rows; ++row) {
      out_.counts[row] = static_cast<std::int64_t>(count_of(out_.ids[row]));
    }
    for (const Subjoin* side : off_the_way_->parts) {
      if (side->border.contains(v)) multiply(v, *side);
    }
  }

  void multiply(Var v, const Subjoin& side) {
    std::size_t kept = 0;
    const CacheScope cache;
    for (std::size_t row = 0; row < out_.rows; ++row) {
      sets_.work.spend(1);
      out_.ids[kept] = search_.binding[number(v)] = out_.ids[row];
      const Count count =
          times(static_cast<Count>(out_.counts[row]), counter_.of_part(side, VarSet(v)));
      out_.counts[kept] = static_cast<std::int64_t>(count);
      kept += count == 0 ? 0 : 1;
      cache.relieve();
    }
    out_.rows = kept;
    out_.ids.resize(kept);
    out_.counts.resize(kept);
  }

  void push(Var from, Var to, bool ordered) {
    const Scratch::Frame frame(sets_.scratch);
    Histogram reached(sets_.scratch);
    const Probe& step = part_.edge(from, to).step;
    const CacheScope cache;
    for (std::size_t row = 0; row < out_.rows; ++row) {
      search_.binding[number(from)] = out_.ids[row];
      const IdSet next = step.find(search_.binding);
      sets_.work.spend(2 + next.length());
      reached.add(next, static_cast<Count>(out_.counts[row]));
      cache.relieve();
    }
    Frontier values = search_.candidates_among(part_, to, Frontier::unordered(reached.ids()));
    if (ordered) sets_.make_sorted(values);
    keep(to, values, [&](Id id) { return std::max<Count>(reached.count(id), 1); });
  }

  Search& search_;
  SetAlgebra& sets_;
  Counter& counter_;
  const Subjoin& part_;
  Answer& out_;  // the values of the variable that the counts have reached, with their counts
  Var narrowest_{};
  std::array<Var, kMaxVariables> way_{};  // from the narrowest variable to the listed one
  std::size_t first_ = 0;
  std::size_t length_ = 0;
  const Subjoin* off_the_way_ = nullptr;
};

}  // namespace

bool count_all_groups(Search& search, Counter& counter, const Input& input, bool ordered,
                      Answer& out) {
  const Join& join = search.join();
  if (join.listed().size() != 1 || join.counted.empty()) return false;
  const Subjoin& whole = search.subjoin(join.query.all() - join.query.access);
  const Subjoin& part = whole.part_with(join.listed());
  if (!part.tree || counter.has_duplicates(part.vars)) return false;
  GroupCounter groups(search, counter, part, out);
  if (!groups.plan(join.listed().front())) return false;

  ++search_tally.group_counts;
  if (!search.holds(whole)) return true;
  const Scratch::Frame frame(search.sets().scratch);
  counter.forget();
  Count factor = duplicates(join, input, search.binding, join.query.access, {});
  for (const Subjoin* other : whole.parts) {
    if (other != &part) factor = times(factor, counter.of_part(*other, {}));
  }
  if (factor != 0) groups.run(factor, ordered);
  counter.forget();
  return true;
}

}  // namespace cqap
