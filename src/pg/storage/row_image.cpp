#include "pg/storage/row_image.h"

#include <cstdint>
#include <cstring>

#include "base/assert.h"
#include "base/error.h"
#include "pg/fence.h"

extern "C" {
#include <access/tupmacs.h>
}

namespace cqap::pg {
namespace {

// Removes `length` bytes from the front of `image`, and returns them.
std::string_view take(std::string_view& image, std::size_t length) {
  if (length > image.size()) throw_damaged("A row of the change log is too short.");
  const std::string_view taken = image.substr(0, length);
  image.remove_prefix(length);
  return taken;
}

Datum take_value(std::string_view& image, ColumnLayout layout) {
  if (layout.by_value) {
    Datum aligned = 0;
    std::memcpy(&aligned, take(image, layout.length).data(), layout.length);
    Datum value = fetch_att(&aligned, true, layout.length);
    return value;
  }
  std::uint32_t length = layout.length;
  if (layout.length < 0) std::memcpy(&length, take(image, sizeof length).data(), sizeof length);
  const std::string_view bytes = take(image, length);
  const std::size_t header = layout.length < 0 ? VARHDRSZ : 0;
  char* value = call([&] { return static_cast<char*>(palloc(header + length)); });
  if (header > 0) SET_VARSIZE(value, header + length);
  std::memcpy(value + header, bytes.data(), length);
  return PointerGetDatum(value);
}

}  // namespace

void append_to_image(std::string& image, ColumnLayout layout, NullableDatum value) {
  image.push_back(static_cast<char>(value.isnull));
  if (value.isnull) return;
  if (layout.by_value) {
    Datum aligned = 0;
    store_att_byval(&aligned, value.value, layout.length);
    image.append(reinterpret_cast<const char*>(&aligned), layout.length);
  } else if (layout.length > 0) {
    image.append(DatumGetPointer(value.value), layout.length);
  } else {
    CQAP_ASSERT(layout.length == -1);  // no column can have the type cstring
    const varlena* plain = call([&] { return PG_DETOAST_DATUM_PACKED(value.value); });
    const std::uint32_t length = VARSIZE_ANY_EXHDR(plain);
    image.append(reinterpret_cast<const char*>(&length), sizeof length);
    image.append(VARDATA_ANY(plain), length);
  }
}

void read_image(std::string_view image, std::span<const ColumnLayout> layouts, NullableDatum* out) {
  for (const ColumnLayout layout : layouts) {
    out->isnull = take(image, 1)[0] != 0;
    out->value = out->isnull ? 0 : take_value(image, layout);
    ++out;
  }
  if (!image.empty()) throw_damaged("A row of the change log is too long.");
}

}  // namespace cqap::pg
