#include "join/page.h"

#include <algorithm>
#include <array>
#include <memory>

#include "join/tally.h"
#include "join/tree_search.h"

namespace cqap {
namespace {

// Rough costs in nanoseconds, reckoned from the lookups that each step makes. Only their ratios
// matter, and near the point where they decide, both ways cost about the same.
constexpr double kListRow = 8;     // to list a row, and look at its first sort key
constexpr double kWalkValue = 4;   // to find the rows that have a value, and test one in a bitmap
constexpr double kTestLeaf = 12;   // to find a value's neighbors, and test them in a bitmap
constexpr double kTestPart = 150;  // to start a search
// An array of more ids than this is searched as it is, since marking them might outlast the walk.
constexpr std::size_t kMostMarked = 4096;

// Tests whether a candidate of the listed variable has a solution.
class SolutionTest {
 public:
  SolutionTest(Search& search, const Subjoin& part, Var v) : search_(search), v_(v) {
    for (const Subjoin* side : search.subjoin(part.vars - v).parts) {
      const Var leaf = side->vars.front();
      if (!part.tree || side->vars.size() > 1 || !part.anchored.contains(leaf)) {
        searched_[searches_++] = side;
        continue;
      }
      // A leaf's candidates are the same for every value, so they are found once.
      Frontier allowed = search.candidates(part, leaf);
      hopeless_ = hopeless_ || allowed.size == 0;
      if (allowed.size > 1 && allowed.size <= kMostMarked) search.sets().make_bitmap(allowed);
      search.sets().make_testable(allowed);
      std::construct_at(&leaves_[leaf_count_++], Leaf{&part.edge(v, leaf).step, allowed});
    }
  }

  bool hopeless() const { return hopeless_; }
  // Whether every candidate has a solution.
  bool trivial() const { return leaf_count_ + searches_ == 0; }
  double cost() const {
    return static_cast<double>(leaf_count_) * kTestLeaf +
           static_cast<double>(searches_) * kTestPart;
  }

  bool passes(Id id) {
    SetAlgebra& sets = search_.sets();
    search_.binding[number(v_)] = id;
    for (std::size_t i = 0; i < leaf_count_; ++i) {
      sets.work.spend(2);
      const IdSet neighbors = leaves_[i].step->find(search_.binding);
      const Frontier& allowed = leaves_[i].allowed;
      const bool met = neighbors.count == 1 && !neighbors.is_bitmap()
                           ? allowed.test.contains(neighbors.words[0])
                           : !neighbors.empty() && sets.meets(neighbors, allowed);
      if (!met) return false;
    }
    return std::all_of(searched_.begin(), searched_.begin() + searches_,
                       [&](const Subjoin* side) { return search_.part_exists(*side); });
  }

 private:
  struct Leaf {
    const Probe* step;
    Frontier allowed;
  };

  Search& search_;
  Var v_;
  Uninitialized<Leaf, kMaxVariables> leaves_;
  std::size_t leaf_count_ = 0;
  std::array<const Subjoin*, kMaxVariables> searched_{};
  std::size_t searches_ = 0;
  bool hopeless_ = false;
};

class PageWalk {
 public:
  PageWalk(const OperatorContext& context, Search& search, const Subjoin& part,
           const PageRequest& request, Buffer<Id>& out)
      : context_(context),
        search_(search),
        sets_(search.sets()),
        part_(part),
        v_(search.join().listed().front()),
        request_(request),
        order_(context.orders.of(request.column.domain)),
        test_(search, part, v_),
        out_(out) {}

  bool run() {
    if (test_.hopeless()) return true;
    ProbedSets probed(part_.probes(v_), search_.binding, sets_.work);
    return request_.column.is(v_) ? walk_ids(probed.all()) : walk_values(probed.all());
  }

 private:
  bool is_full() const { return out_.size() >= wanted_; }

  void offer(Id candidate) {
    Selection* const selection = search_.selection();
    if (selection != nullptr && !selection->admits(v_, candidate)) return;
    ++tests_;
    if (test_.passes(candidate)) out_.push_back(candidate);
  }

  // The rows found so far tell both how long the rest of the page will take, and how large the
  // whole answer is.
  bool should_give_up() const {
    const auto found = static_cast<double>(out_.size());
    const auto tests = static_cast<double>(tests_);
    const double spent = static_cast<double>(steps_) * kWalkValue + tests * test_.cost();
    const double listing = static_cast<double>(candidates_) * (found + 1) / (tests + 1) * kListRow;
    const double to_come = spent * (static_cast<double>(wanted_) - found) / (found + 1);
    return std::max(spent, to_come) > listing;
  }

  // NULL and the values that changes have added have the last ids, wherever they belong in the
  // order. They are few, so all of them are offered, on top of a page of the others.
  void offer_unordered_ids(std::span<IdSet> sets) {
    const auto may_have = [&](const IdSet& set) {
      return !set.empty() && (set.is_bitmap() ? (set.first_word + set.bitmap_words) * kWordBits
                                              : set.back() + 1) > order_.null_id();
    };
    if (!std::ranges::all_of(sets, may_have)) return;
    const CacheScope cache;
    for (Slices slices(sets_, sets, false, order_.null_id(), order_.size()); !slices.done();) {
      const Scratch::Frame frame(sets_.scratch);
      for (const Id id : slices.next()) {
        sets_.work.spend(1);
        offer(id);
      }
      cache.relieve();
    }
    wanted_ += out_.size();
  }

  // The sets are in the page's order, so they are intersected from one end.
  bool walk_ids(std::span<IdSet> sets) {
    offer_unordered_ids(sets);
    const bool descending = request_.key.descending;
    Slices slices(sets_, sets, descending, order_.first_built(request_.ranks),
                  order_.end_built(request_.ranks));
    candidates_ = sets.front().count;
    const CacheScope cache;
    while (!is_full() && !slices.done()) {
      const Scratch::Frame frame(sets_.scratch);
      const std::span<const Id> ids = slices.next();
      for (std::size_t i = 0; i < ids.size() && !is_full(); ++i) {
        sets_.work.spend(1);
        offer(ids[descending ? ids.size() - 1 - i : i]);
        cache.relieve();
        if (!test_.trivial() && i % kBetweenEstimates == kBetweenEstimates - 1 &&
            should_give_up()) {
          return false;
        }
      }
    }
    ++search_tally.pages_by_id;
    return true;
  }

  bool walk_values(std::span<IdSet> sets) {
    Frontier candidates = sets_.common(sets);
    if (search_.selection() != nullptr) {
      candidates = search_.selection()->keep_by_sets(v_, candidates);
    }
    candidates_ = candidates.size;
    if (candidates_ == 0) return true;
    // The walk passes this many rows, if the candidates are spread evenly among them.
    const double rows = context_.values.size(search_.join().domain(v_));
    const double passed = static_cast<double>(wanted_) * rows / static_cast<double>(candidates_);
    if (passed * kWalkValue > static_cast<double>(candidates_) * kListRow) return false;
    sets_.make_bitmap(candidates);

    ColumnInverse inverse(context_.input, request_.column, v_, search_.binding);
    bool given_up = false;
    const CacheScope cache;
    order_.any_in_order(request_.ranks, request_.key, [&](Id value) {
      sets_.work.spend(1);
      const IdSet tied = inverse.find(value);
      if (tied.count == 1 && !tied.is_bitmap()) {
        if (candidates.test.bit(tied.words[0])) offer(tied.words[0]);
      } else if (!tied.empty()) {
        given_up = !offer_all(Frontier::of(tied), candidates);
      }
      cache.relieve();
      if (given_up || is_full()) return true;
      given_up = ++steps_ % kBetweenEstimates == 0 && should_give_up();
      return given_up;
    });
    search_tally.pages_by_value += given_up ? 0 : 1;
    return !given_up;
  }

  // Later sort keys decide between rows that tie, so the page needs all of them.
  bool offer_all(const Frontier& tied, const Frontier& candidates) {
    const Scratch::Frame frame(sets_.scratch);
    Frontier ids = sets_.both(tied, candidates);
    if (static_cast<double>(ids.size) * test_.cost() >
        static_cast<double>(candidates_) * kListRow) {
      return false;
    }
    sets_.make_walkable(ids);
    const CacheScope cache;
    for (const Id id : ids.ids) {
      sets_.work.spend(1);
      offer(id);
      cache.relieve();
    }
    return true;
  }

  // An estimate takes a few divisions, so this keeps it to a small share of the walk.
  static constexpr std::size_t kBetweenEstimates = 32;

  const OperatorContext& context_;
  Search& search_;
  SetAlgebra& sets_;
  const Subjoin& part_;
  Var v_;
  const PageRequest& request_;
  const ValueOrder& order_;
  SolutionTest test_;
  Buffer<Id>& out_;
  std::size_t wanted_ = request_.rows;
  std::size_t candidates_ = 0;  // at most
  std::size_t steps_ = 0;
  std::size_t tests_ = 0;
};

}  // namespace

bool find_page(const OperatorContext& context, Search& search, const PageRequest& request,
               Buffer<Id>& out) {
  const Join& join = search.join();
  const Scratch::Frame frame(search.sets().scratch);
  const Subjoin& whole = search.subjoin(join.query.all() - join.query.access);
  if (!search.holds(whole) || !search.all_exist(whole, join.listed())) return true;
  if (PageWalk(context, search, whole.part_with(join.listed()), request, out).run()) return true;
  ++search_tally.pages_given_up;
  out.clear();
  return false;
}

}  // namespace cqap
