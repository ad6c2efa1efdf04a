#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/tupdesc.h>
}

// The columns of one source row as bytes, for the log. Each is a byte that says whether it is NULL,
// then the value: as it is if its type has a fixed width, else after four bytes of length.

namespace cqap::pg {

// A type's typlen and typbyval. A negative length stands for a varlena.
struct ColumnLayout {
  int16 length = 0;
  bool by_value = false;
};

// Appends one column. A toasted value is fetched into the current memory context and stored whole,
// since vacuum may remove it from the source's TOAST table while the log still needs it.
void append_to_image(std::string& image, ColumnLayout layout, NullableDatum value);

// Writes one value to `out` for each layout, allocating in the current memory context. Throws
// kDamaged if the image does not fit the layouts.
void read_image(std::string_view image, std::span<const ColumnLayout> layouts, NullableDatum* out);

}  // namespace cqap::pg
