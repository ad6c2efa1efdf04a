#include "join/aggregate.h"

#include <array>

#include "join/tally.h"

namespace cqap {
namespace {

// Looking a column up for one row is reckoned to take as long as this much work in an intersection,
// whose kernels take eight ids or words at a time.
constexpr std::uint64_t kLookupWork = 8;

// A void sum wraps round.
void add_product(Int128 value, Count count, Int128& sum) {
  __builtin_mul_overflow(value, count, &value);
  __builtin_add_overflow(sum, value, &sum);
}

}  // namespace

Accumulator::Accumulator(const OperatorContext& context, const Aggregate& aggregate)
    : context_(&context),
      function_(aggregate.function),
      domain_(aggregate.domain),
      order_(&context.orders.of(aggregate.domain)) {}

void Accumulator::add(Id id, Count count, AggregateValue& state) const {
  if (id == order_->null_id()) return;
  const auto held = static_cast<Id>(state.value);
  switch (function_) {
    case Aggregate::Function::kCount:
      state.value += count;
      break;
    case Aggregate::Function::kSum:
      add_product(context_->values.value(domain_, id).integer, count, state.value);
      break;
    case Aggregate::Function::kMin:
      if (state.null || order_->rank(id) < order_->rank(held)) state.value = id;
      break;
    case Aggregate::Function::kMax:
      if (state.null || order_->rank(id) > order_->rank(held)) state.value = id;
      break;
  }
  state.null = false;
}

bool Accumulator::remove(Id id, Count count, AggregateValue& state) const {
  if (id == order_->null_id()) return true;
  if (is_extreme()) return state.value != id;
  const bool is_sum = function_ == Aggregate::Function::kSum;
  add_product(-Int128{is_sum ? context_->values.value(domain_, id).integer : 1}, count,
              state.value);
  return !is_sum || state.value != 0;
}

void Accumulator::merge(const AggregateValue& other, AggregateValue& state) const {
  if (other.null) return;
  if (is_extreme()) {
    add(static_cast<Id>(other.value), 1, state);
  } else {
    add_product(other.value, 1, state.value);
    state.null = false;
  }
}

// Goes through the column's values, and intersects the rows of each with the given ones. A minimum
// or maximum stops at the first value that has any. Returns false, with the state unchanged, once
// that has cost as much as a lookup for each row.
bool Accumulator::add_by_value(ColumnInverse inverse, Frontier values, Count count,
                               AggregateValue& state) const {
  SetAlgebra& sets = context_->sets;
  const std::uint64_t most = sets.work.spent() + values.size * kLookupWork;
  sets.make_bitmap(values);
  AggregateValue result = state;
  bool too_costly = false;
  const CacheScope cache;
  const SortKey order{{}, function_ == Aggregate::Function::kMax};
  order_->any_in_order({0, kNullRank - 1}, order, [&](Id id) {
    sets.work.spend(kLookupWork);
    std::array both{inverse.find(id), values.test};
    std::size_t rows = 0;
    if (both[0].count == 1 && !both[0].is_bitmap()) {
      rows = values.test.bit(both[0].words[0]) ? 1 : 0;
    } else if (!both[0].empty()) {
      rows = sets.count_common(both);
    }
    cache.relieve();
    if (rows > 0) add(id, times(rows, count), result);
    if (rows > 0 && is_extreme()) return true;
    too_costly = sets.work.spent() > most;
    return too_costly;
  });
  if (too_costly) return false;
  ++search_tally.aggregates_by_value;
  state = result;
  return true;
}

void Accumulator::add_all(const ColumnReader& column, Var v, Frontier values, Count count,
                          Binding binding, AggregateValue& state) const {
  const Location& location = column.location();
  // An extreme is expected after a share of the values, if the rows are spread evenly among them.
  const std::size_t passed = order_->size() / (is_extreme() ? values.size : 1);
  if (passed < values.size && ColumnInverse::exists(location, v, location.from - v) &&
      add_by_value({context_->input, location, v, binding}, values, count, state)) {
    return;
  }
  SetAlgebra& sets = context_->sets;
  sets.make_walkable(values);
  const CacheScope cache;
  for (const Id id : values.ids) {
    sets.work.spend(1);
    binding[number(v)] = id;
    add(column.read(binding), count, state);
    cache.relieve();
  }
}

}  // namespace cqap
