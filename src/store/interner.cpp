#include "store/interner.h"

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "base/error.h"
#include "base/interrupts.h"
#include "store/list_map.h"

namespace cqap {
namespace {

// A range has at most this many places for each of its values. It then takes no more memory than
// their hash slots could.
constexpr std::size_t kPlacesPerValue = 8;
constexpr std::size_t kFewestSlots = 16;

}  // namespace

std::size_t Interner::locate(const Value& value, Word hash) const {
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t at = hash & mask;; at = (at + 1) & mask) {
    const Slot slot = slots_[at];
    if (slot.id == kNoId) return at;
    if (slot.hash == hash && equality_.equal(this->value(slot.id), value)) return at;
  }
}

Id Interner::find(const Value& value) const {
  if (distance(value.integer) < dense_.size()) return dense_[distance(value.integer)];
  return slots_.empty() ? kNoId : slots_[locate(value, equality_.hash(value))].id;
}

Id Interner::intern(const Value& value) {
  if (hashed_ * 2 >= slots_.size()) grow();
  if (distance(value.integer) < dense_.size()) {
    Id& id = dense_[distance(value.integer)];
    if (id == kNoId) id = add(value);
    return id;
  }
  const Word hash = equality_.hash(value);
  Slot& slot = slots_[locate(value, hash)];
  if (slot.id == kNoId) {
    slot = {hash, add(value)};
    ++hashed_;
  }
  return slot.id;
}

Id Interner::add(const Value& value) {
  // One id is kept for NULL.
  if (size() + 1 >= kMaxIds) {
    throw Error(ErrorCode::kLimitExceeded, "a column has too many distinct values for a cqap index",
                "The limit is " + std::to_string(size()) + ".");
  }
  const std::size_t start = words_.size();
  if (equality_.kind != DomainKind::kInteger) {
    words_.resize(start + 1 + (value.bytes.size() + sizeof(Word) - 1) / sizeof(Word));
    words_[start] = static_cast<Word>(value.bytes.size());
    std::ranges::copy(value.bytes, reinterpret_cast<char*>(words_.data() + start + 1));
  }
  records_.push_back(equality_.kind == DomainKind::kInteger ? value.integer
                                                            : static_cast<std::int64_t>(start));
  return size() - 1;
}

Value Interner::value(Id id) const {
  if (equality_.kind == DomainKind::kInteger) return {records_[id], {}, false};
  const Word* const record = words_.data() + records_[id];
  return {0, {reinterpret_cast<const char*>(record + 1), record[0]}, false};
}

// Takes the longest range from the least integer on whose length is a power of two, and that is
// well enough filled. The other values get a new hash table.
void Interner::choose_dense_range() {
  std::int64_t least = records_.front();
  for (const std::int64_t integer : records_) least = std::min(least, integer);
  const auto from_least = [least](std::int64_t integer) {
    return static_cast<std::uint64_t>(integer) - static_cast<std::uint64_t>(least);
  };
  std::array<std::size_t, 65> by_bits{};
  for (const std::int64_t integer : records_) ++by_bits[std::bit_width(from_least(integer))];
  std::size_t length = 0;
  std::size_t inside = 0;
  for (std::size_t bits = 0, values = 0; bits < kWordBits; ++bits) {
    values += by_bits[bits];
    if (values * kPlacesPerValue < std::size_t{1} << bits) continue;
    length = std::size_t{1} << bits;
    inside = values;
  }
  Buffer<Id> dense(length, kNoId);
  for (Id id = 0; id < size(); ++id) {
    check_interrupts_at(id);
    if (from_least(records_[id]) < length) dense[from_least(records_[id])] = id;
  }
  const std::size_t outside = size() - inside;
  // With room for a share of all the values, the cost of coming here again is spread over many.
  Buffer<Slot> slots(std::bit_ceil(std::max({kFewestSlots, 3 * outside, inside / 4})));
  for (Id id = 0; id < size(); ++id) {
    check_interrupts_at(id);
    if (from_least(records_[id]) >= length) place({hash_integer(records_[id]), id}, slots);
  }
  least_ = least;
  dense_ = std::move(dense);
  slots_ = std::move(slots);
  hashed_ = outside;
}

void Interner::place(Slot slot, Buffer<Slot>& slots) {
  const std::size_t mask = slots.size() - 1;
  std::size_t at = slot.hash & mask;
  while (slots[at].id != kNoId) at = (at + 1) & mask;
  slots[at] = slot;
}

void Interner::grow() {
  if (equality_.kind == DomainKind::kInteger && !records_.empty()) {
    choose_dense_range();
    return;
  }
  Buffer<Slot> wider(std::max(kFewestSlots, slots_.size() * 2));
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    check_interrupts_at(i);
    if (slots_[i].id != kNoId) place(slots_[i], wider);
  }
  slots_ = std::move(wider);
}

}  // namespace cqap
