#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "base/memory.h"
#include "query/definition.h"
#include "query/value.h"
#include "store/hash.h"
#include "store/id_set.h"

namespace cqap {

// Hashes and compares the values of one domain. None of them is NULL.
struct Equality {
  DomainKind kind = DomainKind::kInteger;
  const KeyType* type = nullptr;

  Word hash(const Value& value) const {
    if (kind == DomainKind::kInteger) return hash_integer(value.integer);
    return kind == DomainKind::kBytes ? hash_bytes(value.bytes) : type->hash(value.bytes);
  }
  bool equal(const Value& a, const Value& b) const {
    if (kind == DomainKind::kInteger) return a.integer == b.integer;
    return kind == DomainKind::kBytes ? a.bytes == b.bytes : type->equal(a.bytes, b.bytes);
  }
};

// The value of a tuple domain that has these parts.
inline Value tuple_value(std::span<const Id> parts) {
  return {0, {reinterpret_cast<const char*>(parts.data()), parts.size_bytes()}, false};
}

// Numbers distinct values from 0 as they come, and keeps a copy of each. None of them is NULL.
class Interner {
 public:
  explicit Interner(Equality equality) : equality_(equality) {}

  Id intern(const Value& value);
  Id find(const Value& value) const;  // kNoId if it was never interned
  // Its bytes are aligned to 4, and last until the next `intern`.
  Value value(Id id) const;

  Word size() const { return static_cast<Word>(records_.size()); }
  const Equality& equality() const { return equality_; }

 private:
  struct Slot {
    Word hash = 0;
    Id id = kNoId;
  };

  // Where an integer would be in `dense_`.
  std::uint64_t distance(std::int64_t integer) const {
    return static_cast<std::uint64_t>(integer) - static_cast<std::uint64_t>(least_);
  }
  std::size_t locate(const Value& value, Word hash) const;
  Id add(const Value& value);
  static void place(Slot slot, Buffer<Slot>& slots);
  void grow();
  void choose_dense_range();

  Equality equality_;
  // Integer keys mostly come from a sequence. Those in a range that they fill well enough are found
  // by position, which takes a fraction of the memory and the cache misses of hashing.
  std::int64_t least_ = 0;
  Buffer<Id> dense_;
  Buffer<Slot> slots_;  // of all other values
  std::size_t hashed_ = 0;
  Buffer<std::int64_t> records_;  // an integer, or where in `words_` a length and its bytes are
  Buffer<Word> words_;
};

}  // namespace cqap
