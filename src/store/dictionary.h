#pragma once

#include <cstdint>
#include <cstring>

#include "store/area_writer.h"
#include "store/array.h"
#include "store/interner.h"

namespace cqap {

// The values of one domain, numbered from 0. The id after the last stands for NULL.
// Integers that nearly fill a range need no tables: an id is the distance from the least.
struct Dictionary {
  Word size = 0;
  std::int64_t least = 0;
  Array values{{}, 0, 2};  // by id: an integer, or the address of a length and its bytes
  Array slots{{}, 0, 2};   // a hash table of hashes, each with its id + 1

  Id null_id() const { return size; }
  bool is_range() const { return values.size == 0; }

  // kNoId if the value, which is not NULL, is unknown.
  Id find(Pages& pages, const Equality& equality, const Value& value) const {
    if (!is_range()) return probe(pages, equality, value);
    const auto distance =
        static_cast<std::uint64_t>(value.integer) - static_cast<std::uint64_t>(least);
    return distance < size ? static_cast<Id>(distance) : kNoId;
  }

  // For an id less than `size`.
  Value value(Pages& pages, DomainKind kind, Id id) const {
    if (is_range()) return {static_cast<std::int64_t>(static_cast<std::uint64_t>(least) + id), {}};
    if (kind != DomainKind::kInteger) return bytes_at(pages, address_of_bytes(pages, id));
    Value result;
    std::memcpy(&result.integer, values.record(pages, id, 2), sizeof result.integer);
    return result;
  }

  // A hint that the values of these ids, which may be any, will be asked for.
  void prefetch(const Pages& pages, std::span<const Id> ids) const {
    if (is_range()) return;
    for (const Id id : ids) pages.prefetch_word(values.address(id, 2));
  }

  // The two steps of `value`, where that is not an integer.
  Address address_of_bytes(Pages& pages, Id id) const {
    const Word* const record = values.record(pages, id, 2);
    return {record[0], record[1]};
  }
  static Value bytes_at(Pages& pages, Address address) {
    const std::size_t length = *pages.words(address, 1);
    const Word* const record = pages.words(address, 1 + (length + sizeof(Word) - 1) / sizeof(Word));
    return {0, {reinterpret_cast<const char*>(record + 1), length}, false};
  }

 private:
  Id probe(Pages& pages, const Equality& equality, const Value& wanted) const;
};

// Writes the interner's values, and sets ids[i] to the id of the value that it numbered i.
// Integers and the values of an ordered domain get ids in rising order.
Dictionary write_dictionary(const Interner& interner, bool ordered, AreaWriter& writer,
                            Buffer<Id>& ids);

}  // namespace cqap
