#include "join/input.h"

#include <algorithm>
#include <utility>

namespace cqap {
namespace {

Var column_of(const Lookup& lookup) {
  return (lookup.grouping().of - lookup.grouping().key).front();
}

IdSet group_of(const Lookup& lookup, const Binding& row) {
  Binding key;
  gather(row, lookup.grouping().key, key.data());
  return lookup.find(key.data());
}

}  // namespace

Input::Input(const Shape& shape, const Manifest& manifest, Pages& pages) : pages_(&pages) {
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    InputTable& table = tables_.emplace_back();
    table.arity = shape.tables[t].arity();
    table.copies = manifest.copies[t];
    table.changed = RowSet(table.arity);
    for (const Grouping& grouping : search_groupings(t, table.arity)) {
      table.lookups.emplace_back(pages, *manifest.index(grouping));
    }
  }
}

const Lookup& Input::lookup(int table, ColumnSet bound, Var column) const {
  return *std::ranges::find_if(tables_[table].lookups, [&](const Lookup& lookup) {
    return column_of(lookup) == column && bound.contains(lookup.grouping().key);
  });
}

std::int64_t Input::built_copies(const InputTable& table, const Id* row) const {
  const Entry entry = table.copies.find(*pages_, row);
  return entry.count() == 0 ? 1 : entry.rows(*pages_, 1).front();
}

std::int64_t Input::copies(int table, const Id* row) const {
  const InputTable& source = tables_[table];
  const Word changed = source.changed.find(row);
  return changed == RowSet::kAbsent ? built_copies(source, row) : source.changes[changed].now;
}

void Input::tally(InputTable& table, const Change& change, int sign) {
  if (change.built == 0 && change.now > 0) new_rows_ += sign;
  if (change.built > 0 && change.now <= 0) lost_rows_ += sign;
  if (change.built != change.now) changed_rows_ += sign;
  if (change.now > 1 && change.built != change.now) table.surplus_rows += sign;
}

void Input::apply(int table, const Id* row, std::int64_t copies) {
  InputTable& target = tables_[table];
  Binding values{};
  std::copy_n(row, target.arity, values.begin());
  const Word position = target.changed.add(row);
  if (position == target.changes.size()) {
    const Lookup& exact = target.lookups.front();
    const bool present = group_of(exact, values).contains(values[number(column_of(exact))]);
    const std::int64_t built = present ? built_copies(target, row) : 0;
    target.changes.push_back({built, built});
  }
  Change& change = target.changes[position];
  const bool was_present = change.now > 0;
  tally(target, change, -1);
  change.now += copies;
  tally(target, change, 1);
  if (was_present != (change.now > 0)) set_row(target, values, !was_present);
}

// A projection loses its row when an index with that row as its key has nothing left for it.
// Where there is no such index, the row stays.
void Input::set_row(InputTable& table, const Binding& row, bool present) {
  for (Lookup& lookup : table.lookups) {
    const Grouping& grouping = lookup.grouping();
    const auto is_emptied = [&](const Lookup& wider) {
      return wider.grouping().key == grouping.of && group_of(wider, row).empty();
    };
    if (!present && grouping.of.size() < table.arity &&
        std::ranges::none_of(table.lookups, is_emptied)) {
      continue;
    }
    Binding key;
    gather(row, grouping.key, key.data());
    lookup.set_member(key.data(), row[number(column_of(lookup))], present);
  }
}

void Input::forget_changes() {
  for (InputTable& table : tables_) {
    for (Lookup& lookup : table.lookups) lookup.forget_changes();
    table.changed = RowSet(table.arity);
    table.changes = {};
    table.surplus_rows = 0;
  }
  new_rows_ = lost_rows_ = changed_rows_ = 0;
}

}  // namespace cqap
