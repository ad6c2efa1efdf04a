#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "base/memory.h"
#include "join/values.h"
#include "query/definition.h"

namespace cqap {

// A number that compares as a value does. It is good until a change adds a value to the domain.
using Rank = std::uint64_t;
inline constexpr Rank kNullRank = std::numeric_limits<Rank>::max();

// The ranks from `least` to `most`, both included.
struct RankInterval {
  Rank least = 0;
  Rank most = kNullRank;

  bool has_null() const { return most == kNullRank; }
};

// A number that rises in the order of a sort key.
inline std::uint64_t sort_position(Rank rank, const SortKey& key) {
  if (rank == kNullRank) return key.nulls_first ? 0 : kNullRank;
  return key.descending ? kNullRank - 1 - rank : rank + 1;
}

// The order of one domain's values. The build numbers its values in order, but pending changes
// number theirs as they come. So a rank has two halves: how many built values are less, and then
// the place among the new values. In a domain that has no order, ranks follow the ids.
class ValueOrder {
 public:
  // The values must outlive it.
  ValueOrder(const Values& values, int domain, bool ordered);

  // Ranks the values that have been added since the last call. It must precede the calls below.
  void catch_up() {
    if (values_->size(domain_) > size()) [[unlikely]] {
      rank_new_values();
    }
  }

  Id null_id() const { return built_; }
  // More than any id.
  Word size() const { return built_ + 1 + static_cast<Word>(new_ranks_.size()); }

  Rank rank(Id id) const {
    if (id < built_) [[likely]] {
      return Rank{id} << kHalf | kBuilt;
    }
    const std::size_t position = id - built_ - 1;
    return position < new_ranks_.size() ? new_ranks_[position] : kNullRank;
  }
  // The rank of a value that the domain does not hold, and that is not NULL. No id has it.
  Rank rank_of_unknown(const Value& value) const;

  // The built values with these ranks have the ids from `first_built` to before `end_built`.
  Id first_built(RankInterval ranks) const {
    return static_cast<Id>(std::min<Rank>(ranks.least >> kHalf, built_));
  }
  Id end_built(RankInterval ranks) const {
    return ranks.has_null() ? built_
                            : static_cast<Id>(std::min<Rank>((ranks.most + 1) >> kHalf, built_));
  }

  // Calls `visit` with the id of each value that has one of these ranks, in the order of the key,
  // until it returns true. Returns whether it did.
  template <typename Visit>
  bool any_in_order(RankInterval ranks, const SortKey& key, Visit&& visit) const;

 private:
  static constexpr int kHalf = 32;
  static constexpr Rank kBuilt = (Rank{1} << kHalf) - 1;  // the lower half of a built value's rank

  bool less(const Value& a, const Value& b) const;
  Word built_values_below(const Value& value) const;
  std::size_t new_values_below(const Value& value) const;
  void rank_new_values();

  const Values* values_;
  int domain_;
  bool ordered_;
  Word built_;
  Buffer<Rank> new_ranks_;  // by id, from the one after NULL's
  Buffer<Id> new_ids_;      // by rank
};

// The orders of all domains of a generation.
class ValueOrders {
 public:
  ValueOrders(const Shape& shape, const Values& values);

  const ValueOrder& of(int domain) {
    orders_[domain].catch_up();
    return orders_[domain];
  }

 private:
  std::vector<ValueOrder> orders_;
};

template <typename Visit>
bool ValueOrder::any_in_order(RankInterval ranks, const SortKey& key, Visit&& visit) const {
  if (ranks.has_null() && key.nulls_first && visit(null_id())) return true;
  const auto rank_of = [this](Id id) { return rank(id); };
  auto first_new = std::ranges::lower_bound(new_ids_, ranks.least, {}, rank_of);
  auto end_new = std::ranges::upper_bound(new_ids_, ranks.most, {}, rank_of);
  Id first = first_built(ranks);
  Id end = end_built(ranks);
  while (first < end || first_new < end_new) {
    Id id = 0;
    if (key.descending) {
      const bool is_new =
          first_new < end_new && (first >= end || rank(end_new[-1]) > rank(end - 1));
      id = is_new ? *--end_new : --end;
    } else {
      const bool is_new = first_new < end_new && (first >= end || rank(*first_new) < rank(first));
      id = is_new ? *first_new++ : first++;
    }
    if (visit(id)) return true;
  }
  return ranks.has_null() && !key.nulls_first && visit(null_id());
}

}  // namespace cqap
