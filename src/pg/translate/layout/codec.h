#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include "pg/fence.h"
#include "query/definition.h"
#include "query/value.h"

// How a Datum becomes the core's Value, and comes back.

namespace cqap::pg::query {

enum class Format : std::uint8_t {
  // Value::integer
  kUint8,
  kInt16,
  kInt32,
  kUint32,
  kInt64,
  kFloat4,  // as a double, in its order, with one zero and one NaN
  kFloat8,
  // Value::bytes
  kVarlena,  // without its header
  kName,     // without its padding
  kFixed,
  kWord,  // a Datum that is passed by value
};

struct Codec {
  Format format = Format::kInt64;
  int length = 0;  // for kFixed
  // Set where equal values may differ in their bytes.
  Oid equal_function = InvalidOid;
  Oid hash_function = InvalidOid;
  Oid collation = InvalidOid;

  bool operator==(const Codec&) const = default;

  DomainKind kind() const {
    if (format < Format::kVarlena) return DomainKind::kInteger;
    return equal_function == InvalidOid ? DomainKind::kBytes : DomainKind::kCustom;
  }

  // The bytes may lie in the datum or in the current memory context.
  Value encode(NullableDatum datum) const {
    if (datum.isnull) return {.integer = 0, .bytes = {}, .null = true};
    if (format == Format::kInt32) return {.integer = DatumGetInt32(datum.value), .bytes = {}};
    if (format == Format::kInt64) return {.integer = DatumGetInt64(datum.value), .bytes = {}};
    return encode_other(datum.value);
  }

  // Allocates in the current memory context, if the type is passed by reference.
  NullableDatum decode(const Value& value) const {
    if (value.null) return {0, true};
    if (format > Format::kInt64) return {decode_other(value), false};
    return {static_cast<Datum>(value.integer), false};
  }

  // The same for one of a run of values, which share their allocations. `room` is what is left of
  // the last, and is empty at first.
  NullableDatum decode(const Value& value, std::span<char>& room) const;

 private:
  Value encode_other(Datum datum) const;
  Datum decode_other(const Value& value) const;
};

// Keeps every bit of a value of any type.
Codec image_codec(Oid type);

// For the two sides of an equality, such that the core finds two values equal just when the
// operator does. None if the operator is no equality that can be hashed.
std::optional<std::pair<Codec, Codec>> key_codecs(Oid equality, Oid left_type, Oid right_type,
                                                  Oid collation);

// The same for the equality that DISTINCT would use on an expression.
std::optional<Codec> distinct_codec(const void* expression);

// Whether that equality tells the expression's values apart just as their images do.
bool equal_by_image(const void* expression);

}  // namespace cqap::pg::query
