#include "join/input.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"

namespace cqap {

Input::Input(const Shape& shape, const Manifest& manifest, Pages& pages) : pages_(&pages) {
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    InputTable& table = tables_.emplace_back();
    table.copies = manifest.copies[t];
    for (const Grouping& grouping : search_groupings(t, shape.tables[t].arity())) {
      const auto position = static_cast<int>(table.lookups.size());
      table.lookups.emplace_back(pages, *manifest.index(grouping), position);
    }
  }
}

const Lookup& Input::lookup(int table, ColumnSet bound, Var column) const {
  const auto found = std::ranges::find_if(tables_[table].lookups, [&](const Lookup& lookup) {
    return lookup.column() == column && bound.contains(lookup.grouping().key);
  });
  CQAP_ASSERT(found != tables_[table].lookups.end());
  return *found;
}

std::int64_t Input::copies(int table, const Id* row) const {
  const InputTable& source = tables_[table];
  if (source.overlay != nullptr) {
    if (const std::optional<std::int64_t> changed = source.overlay->copies(row)) return *changed;
  }
  const Entry entry = source.copies.find(*pages_, row);
  return entry.count() == 0 ? 1 : entry.rows(*pages_, 1).front();
}

int Input::add_version(int table, bool delta) {
  InputTable version = tables_[table];
  version.delta = delta;
  tables_.push_back(std::move(version));
  const auto number = static_cast<int>(tables_.size()) - 1;
  set_overlay(number, nullptr);
  return number;
}

void Input::set_overlay(int table, Overlay* overlay) {
  tables_[table].overlay = overlay;
  for (Lookup& lookup : tables_[table].lookups) lookup.overlay_ = overlay;
}

}  // namespace cqap
