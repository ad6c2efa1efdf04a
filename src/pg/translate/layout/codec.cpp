#include "pg/translate/layout/codec.h"

#include <cmath>
#include <cstring>
#include <limits>

#include "base/error.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
}

namespace cqap::pg::query {
namespace {

Value integer(std::int64_t value) { return {.integer = value, .bytes = {}}; }
Value bytes(const void* start, std::size_t size) {
  return {.integer = 0, .bytes = {static_cast<const char*>(start), size}};
}

// Turns the bits of a double into an integer that rises with it, and back.
std::int64_t in_rising_order(std::int64_t bits) { return bits < 0 ? bits ^ INT64_MAX : bits; }

Value canonical_float(double value) {
  if (std::isnan(value)) value = std::numeric_limits<double>::quiet_NaN();
  return integer(value == 0 ? 0 : in_rising_order(std::bit_cast<std::int64_t>(value)));
}

// With a valid size and this flag, the allocator raises no error, so it needs no fence.
char* allocate(std::size_t size) {
  auto* memory = static_cast<char*>(palloc_extended(size, MCXT_ALLOC_NO_OOM));
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

// A copy of `content`, `offset` bytes into an allocation of `size`, with zeros after it.
char* allocate_with(std::string_view content, std::size_t offset, std::size_t size) {
  if (offset + content.size() > size || !AllocSizeIsValid(size)) {
    throw_damaged("A stored value is too long for its type.");
  }
  char* copy = allocate(size);
  content.copy(copy + offset, content.size());
  std::memset(copy + offset + content.size(), 0, size - offset - content.size());
  return copy;
}

bool compares_images(Oid function, Oid collation) {
  switch (function) {
    case F_INT2EQ:
    case F_INT24EQ:
    case F_INT28EQ:
    case F_INT4EQ:
    case F_INT42EQ:
    case F_INT48EQ:
    case F_INT8EQ:
    case F_INT82EQ:
    case F_INT84EQ:
    case F_BOOLEQ:
    case F_CHAREQ:
    case F_OIDEQ:
    case F_ENUM_EQ:
    case F_CASH_EQ:
    case F_DATE_EQ:
    case F_TIME_EQ:
    case F_TIMESTAMP_EQ:
    case F_TIMESTAMPTZ_EQ:
    case F_UUID_EQ:
    case F_BYTEAEQ:
      return true;
    case F_TEXTEQ:
    case F_NAMEEQ:
    case F_NAMEEQTEXT:
    case F_TEXTEQNAME:
      return collation != InvalidOid && fenced(get_collation_isdeterministic, collation);
    default:
      return false;
  }
}

Codec float_codec(Oid type) {
  return {fenced(getBaseType, type) == FLOAT4OID ? Format::kFloat4 : Format::kFloat8};
}

std::optional<Codec> custom_codec(Oid equality, Oid function, Oid type, Oid collation) {
  RegProcedure left_hash = InvalidOid;
  RegProcedure right_hash = InvalidOid;
  // A value of an anonymous record type means nothing in another process.
  if (fenced(get_typtype, type) == TYPTYPE_PSEUDO || !fenced(op_hashjoinable, equality, type) ||
      !fenced(get_op_hash_functions, equality, &left_hash, &right_hash) ||
      left_hash != right_hash || !fenced(func_strict, function) ||
      fenced(func_volatile, function) != PROVOLATILE_IMMUTABLE) {
    return std::nullopt;
  }
  Codec codec = image_codec(type);
  if (codec.kind() == DomainKind::kInteger) codec.format = Format::kWord;
  codec.equal_function = function;
  codec.hash_function = left_hash;
  codec.collation = collation;
  return codec;
}

}  // namespace

Value Codec::encode_other(Datum datum) const {
  switch (format) {
    case Format::kUint8:
      return integer(DatumGetUInt8(datum));
    case Format::kInt16:
      return integer(DatumGetInt16(datum));
    case Format::kUint32:
      return integer(DatumGetUInt32(datum));
    case Format::kFloat4:
      return canonical_float(DatumGetFloat4(datum));
    case Format::kFloat8:
      return canonical_float(DatumGetFloat8(datum));
    case Format::kName:
      return bytes(DatumGetPointer(datum), strnlen(DatumGetPointer(datum), NAMEDATALEN));
    case Format::kFixed:
      return bytes(DatumGetPointer(datum), length);
    case Format::kWord:
      return bytes(allocate_with(bytes(&datum, sizeof datum).bytes, 0, sizeof datum), sizeof datum);
    default:
      break;
  }
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (VARATT_IS_COMPRESSED(value) || VARATT_IS_EXTERNAL(value)) {
    value = fenced(pg_detoast_datum_packed, value);
  }
  return bytes(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
}

Datum Codec::decode_other(const Value& value) const {
  switch (format) {
    case Format::kFloat4:
      return Float4GetDatum(
          static_cast<float>(std::bit_cast<double>(in_rising_order(value.integer))));
    case Format::kFloat8:
      return Float8GetDatum(std::bit_cast<double>(in_rising_order(value.integer)));
    case Format::kName:
      return PointerGetDatum(allocate_with(value.bytes.substr(0, NAMEDATALEN - 1), 0, NAMEDATALEN));
    case Format::kFixed:
      return PointerGetDatum(allocate_with(value.bytes, 0, length));
    case Format::kWord: {
      Datum word = 0;
      value.bytes.copy(reinterpret_cast<char*>(&word), sizeof word);
      return word;
    }
    default:
      break;
  }
  const std::size_t size = VARHDRSZ + value.bytes.size();
  char* copy = allocate_with(value.bytes, VARHDRSZ, size);
  SET_VARSIZE(copy, size);
  return PointerGetDatum(copy);
}

NullableDatum Codec::decode(const Value& value, std::span<char>& room) const {
  // Small enough for a context's first block, so that a reset keeps the memory.
  constexpr std::size_t kRoomBytes = 512;
  const std::size_t size = VARHDRSZ + value.bytes.size();
  if (format != Format::kVarlena || value.null || size > kRoomBytes / 4) return decode(value);
  if (room.size() < size) room = {allocate(kRoomBytes), kRoomBytes};
  char* copy = room.data();
  room = room.subspan(MAXALIGN(size));
  SET_VARSIZE(copy, size);
  value.bytes.copy(copy + VARHDRSZ, value.bytes.size());
  return {PointerGetDatum(copy), false};
}

Codec image_codec(Oid type) {
  const Oid base = fenced(getBaseType, type);
  if (base == NAMEOID) return {Format::kName};
  int16 length = 0;
  bool by_value = false;
  fenced(get_typlenbyval, base, &length, &by_value);
  if (!by_value) return length > 0 ? Codec{Format::kFixed, length} : Codec{Format::kVarlena};
  switch (length) {
    case 1:
      return {Format::kUint8};
    case 2:
      return {Format::kInt16};
    case 4:
      return {base == INT4OID || base == DATEOID ? Format::kInt32 : Format::kUint32};
    default:
      return {Format::kInt64};
  }
}

std::optional<std::pair<Codec, Codec>> key_codecs(Oid equality, Oid left_type, Oid right_type,
                                                  Oid collation) {
  const Oid function = fenced(get_opcode, equality);
  if (compares_images(function, collation)) {
    return std::pair(image_codec(left_type), image_codec(right_type));
  }
  if (function == F_FLOAT4EQ || function == F_FLOAT48EQ || function == F_FLOAT8EQ ||
      function == F_FLOAT84EQ) {
    return std::pair(float_codec(left_type), float_codec(right_type));
  }
  if (fenced(getBaseType, left_type) != fenced(getBaseType, right_type)) return std::nullopt;
  const std::optional<Codec> codec = custom_codec(equality, function, left_type, collation);
  if (!codec) return std::nullopt;
  return std::pair(*codec, *codec);
}

std::optional<Codec> distinct_codec(const void* expression) {
  const Oid type = type_of(expression);
  const Oid equality = equality_of(expression);
  if (equality == InvalidOid) return std::nullopt;
  const auto codecs = key_codecs(equality, type, type, collation_of(expression));
  if (!codecs) return std::nullopt;
  return codecs->first;
}

bool equal_by_image(const void* expression) {
  return distinct_codec(expression) == image_codec(type_of(expression));
}

}  // namespace cqap::pg::query
