#pragma once

#include <span>

#include "delta/changed_rows.h"
#include "delta/layer_source.h"
#include "join/values.h"

namespace cqap {

// Writes the changed rows of each of the shape's tables, but for those whose changes cancel.
NewLayer write_layer(const Shape& shape, const Values& values,
                     std::span<const ChangedRows* const> tables);

// Writes one layer with the changes of several.
NewLayer merge_layers(const Shape& shape, Values& values, std::span<const LayerName> names,
                      LayerSource& source);

}  // namespace cqap
