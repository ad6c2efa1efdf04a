#include "store/dictionary.h"

#include <algorithm>
#include <numeric>
#include <optional>

#include "base/interrupts.h"
#include "store/list_map.h"
#include "store/rows.h"

namespace cqap {
namespace {

// Integers that fill two thirds of their range are numbered by their distance from the least. The
// gaps then waste less in the arrays that ids index than the dictionary's own tables would take.
std::optional<Dictionary> as_range(const Interner& interner, Buffer<Id>& ids) {
  std::int64_t least = interner.value(0).integer;
  std::int64_t greatest = least;
  for (Id i = 0; i < interner.size(); ++i) {
    least = std::min(least, interner.value(i).integer);
    greatest = std::max(greatest, interner.value(i).integer);
  }
  const auto distance = static_cast<std::uint64_t>(greatest) - static_cast<std::uint64_t>(least);
  if (distance >= std::min(interner.size() + interner.size() / 2, kMaxIds - 1)) return {};
  for (Id i = 0; i < interner.size(); ++i) {
    ids[i] = static_cast<Id>(interner.value(i).integer - least);
  }
  return Dictionary{.size = static_cast<Word>(distance + 1), .least = least};
}

void sort_integers(const Interner& interner, Buffer<Id>& order) {
  Rows rows(3);
  rows.resize(order.size());
  for (Id i = 0; i < order.size(); ++i) {
    check_interrupts_at(i);
    // With its sign bit turned, an integer sorts as an unsigned one.
    const auto bits = static_cast<std::uint64_t>(interner.value(i).integer) ^ std::uint64_t{1}
                                                                                  << 63;
    rows[i][0] = static_cast<Word>(bits >> kWordBits);
    rows[i][1] = static_cast<Word>(bits);
    rows[i][2] = i;
  }
  rows.sort(2, 1);
  for (Id i = 0; i < order.size(); ++i) order[i] = rows[i][2];
}

// The interner's numbers, in the order in which their values get ids.
Buffer<Id> numbering(const Interner& interner, bool ordered) {
  Buffer<Id> order(interner.size());
  std::iota(order.begin(), order.end(), Id{0});
  const Equality& equality = interner.equality();
  if (equality.kind == DomainKind::kInteger) {
    sort_integers(interner, order);
  } else if (ordered) {
    std::size_t steps = 0;
    // A merge sort stays within its range even if the host's order is inconsistent.
    std::stable_sort(order.begin(), order.end(), [&](Id a, Id b) {
      check_interrupts_at(steps++);
      return equality.type->less(interner.value(a).bytes, interner.value(b).bytes);
    });
  }
  return order;
}

Address write_bytes(std::string_view bytes, AreaWriter& writer) {
  Address address;
  const std::span<Word> words =
      writer.reserve(1 + (bytes.size() + sizeof(Word) - 1) / sizeof(Word), address);
  words[0] = static_cast<Word>(bytes.size());
  std::ranges::copy(bytes, reinterpret_cast<char*>(words.data() + 1));
  return address;
}

}  // namespace

Id Dictionary::probe(Pages& pages, const Equality& equality, const Value& wanted) const {
  const Word hash = equality.hash(wanted);
  auto at = static_cast<Word>(home_slot(hash_integer(hash), slots.size));
  for (Word tries = 0; tries < slots.size; ++tries) {
    const Word* const slot = slots.record(pages, at, 2);
    if (slot[1] == 0) break;
    const Id id = slot[1] - 1;
    if (slot[0] == hash && equality.equal(value(pages, equality.kind, id), wanted)) return id;
    at = at + 1 == slots.size ? 0 : at + 1;
  }
  return kNoId;
}

Dictionary write_dictionary(const Interner& interner, bool ordered, AreaWriter& writer,
                            Buffer<Id>& ids) {
  const Equality& equality = interner.equality();
  ids.resize(interner.size());
  if (interner.size() == 0) return {};
  if (equality.kind == DomainKind::kInteger) {
    if (const std::optional<Dictionary> range = as_range(interner, ids)) return *range;
  }
  const Buffer<Id> order = numbering(interner, ordered);
  const std::size_t slot_count = order.size() + order.size() / 2 + 1;
  Buffer<Word> values(2 * order.size());
  Buffer<Word> slots(2 * slot_count);
  for (Id id = 0; id < order.size(); ++id) {
    check_interrupts_at(id);
    ids[order[id]] = id;
    const Value value = interner.value(order[id]);
    if (equality.kind == DomainKind::kInteger) {
      std::memcpy(&values[2 * std::size_t{id}], &value.integer, sizeof value.integer);
    } else {
      const Address address = write_bytes(value.bytes, writer);
      values[2 * std::size_t{id}] = address.block;
      values[2 * std::size_t{id} + 1] = address.offset;
    }
    const Word hash = equality.hash(value);
    std::size_t at = home_slot(hash_integer(hash), slot_count);
    while (slots[2 * at + 1] != 0) at = (at + 1) % slot_count;
    slots[2 * at] = hash;
    slots[2 * at + 1] = id + 1;
  }
  Dictionary dictionary{.size = interner.size()};
  dictionary.values = writer.write_array(values, 2);
  dictionary.slots = writer.write_array(slots, 2);
  return dictionary;
}

}  // namespace cqap
