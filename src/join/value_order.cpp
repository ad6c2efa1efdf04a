#include "join/value_order.h"

#include <numeric>
#include <utility>

#include "base/interrupts.h"

namespace cqap {

ValueOrder::ValueOrder(const Values& values, int domain, bool ordered)
    : values_(&values), domain_(domain), ordered_(ordered), built_(values.null_id(domain)) {}

bool ValueOrder::less(const Value& a, const Value& b) const {
  const Equality& equality = values_->equality(domain_);
  if (equality.kind == DomainKind::kInteger) return a.integer < b.integer;
  return equality.type->less(a.bytes, b.bytes);
}

Word ValueOrder::built_values_below(const Value& value) const {
  // New values are often serial numbers or times.
  if (built_ == 0 || less(values_->value(domain_, built_ - 1), value)) return built_;
  Word first = 0;
  for (Word end = built_; first < end;) {
    const Word middle = first + (end - first) / 2;
    if (less(values_->value(domain_, middle), value)) {
      first = middle + 1;
    } else {
      end = middle;
    }
  }
  return first;
}

std::size_t ValueOrder::new_values_below(const Value& value) const {
  const auto is_below = [&](Id id) { return less(values_->value(domain_, id), value); };
  return std::ranges::partition_point(new_ids_, is_below) - new_ids_.begin();
}

// New values have the odd places, which leaves an even one between any two.
Rank ValueOrder::rank_of_unknown(const Value& value) const {
  return Rank{built_values_below(value)} << kHalf | 2 * new_values_below(value);
}

// The host's comparison may throw, so nothing is changed until the last one has been made.
void ValueOrder::rank_new_values() {
  Buffer<Id> fresh(values_->size(domain_) - size());
  std::iota(fresh.begin(), fresh.end(), size());
  std::size_t steps = 0;
  const CacheScope cache;
  if (ordered_) {
    std::ranges::stable_sort(fresh, [&](Id a, Id b) {
      check_interrupts_at(++steps);
      cache.relieve();
      return less(values_->value(domain_, a), values_->value(domain_, b));
    });
  }
  Buffer<Rank> places;
  for (const Id id : fresh) {
    check_interrupts();
    cache.relieve();
    places.push_back(ordered_ ? rank_of_unknown(values_->value(domain_, id))
                              : Rank{built_} << kHalf | 2 * new_ids_.size());
  }
  std::size_t unmoved = new_ids_.size();
  const std::size_t total = unmoved + fresh.size();
  if (total > std::min(new_ids_.capacity(), new_ranks_.capacity())) {
    new_ids_.reserve(2 * total);
    new_ranks_.reserve(2 * total);
  }
  new_ids_.resize(total);
  new_ranks_.resize(total);
  // It merges from the end, so values that come nearly in order move few others.
  const auto put = [&](Id id, Rank upper_half, std::size_t place) {
    new_ids_[place] = id;
    new_ranks_[id - built_ - 1] = (upper_half & ~kBuilt) | (2 * place + 1);
  };
  for (std::size_t left = fresh.size(); left > 0; --left) {
    for (; unmoved > (places[left - 1] & kBuilt) / 2; --unmoved)
      put(new_ids_[unmoved - 1], rank(new_ids_[unmoved - 1]), unmoved - 1 + left);
    put(fresh[left - 1], places[left - 1], unmoved + left - 1);
  }
}

ValueOrders::ValueOrders(const Shape& shape, const Values& values) {
  for (int d = 0; std::cmp_less(d, shape.domains.size()); ++d) {
    const Domain& domain = shape.domains[d].values;
    orders_.emplace_back(values, d, domain.ordered || domain.kind == DomainKind::kInteger);
  }
}

}  // namespace cqap
