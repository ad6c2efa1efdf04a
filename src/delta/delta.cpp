#include "delta/delta.h"

#include <utility>

namespace cqap {

Delta::Delta(const Definition& definition, const Shape& shape, Values& values, Input& input)
    : definition_(definition), shape_(shape), values_(values), input_(input) {
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    ChangedTable& table =
        *tables_.emplace_back(std::make_unique<ChangedTable>(shape.tables[t].arity()));
    table.overlays.reserve(kVersions.size());  // the input points at them
    for (const Version version : kVersions) {
      const int number = version == Version::kCurrent ? t : input.add_version(t, is_delta(version));
      table.numbers[static_cast<int>(version)] = number;
      if (version == Version::kBuilt) continue;
      table.overlays.emplace_back(version, table.changed,
                                  input.lookups(input_table(t, Version::kBuilt)));
      // The current version gets its overlay with its first change.
      if (is_delta(version)) input.set_overlay(number, &table.overlays.back());
    }
  }
}

void Delta::apply(int relation, std::span<const Value> row, int copies) {
  const std::vector<int>& domains = definition_.relations[relation].column_domains;
  std::vector<Id> parts;
  for (int t = 0; std::cmp_less(t, shape_.tables.size()); ++t) {
    const Table& table = shape_.tables[t];
    if (table.relation != relation) continue;
    Binding ids{};
    for (int c = 0; c < table.arity(); ++c) {
      parts.clear();
      for (const int part : table.columns[c]) {
        parts.push_back(values_.intern(domains[part], row[part]));
      }
      ids[c] = parts.size() == 1 ? parts[0] : values_.intern(table.domains[c], tuple_value(parts));
    }
    ChangedRows& changed = tables_[t]->changed;
    const Word known = changed.find(ids.data());
    change(t, known != RowSet::kAbsent ? known : changed.add(ids.data(), built_copies(t, ids)),
           copies);
  }
}

std::int64_t Delta::built_copies(int table, const Binding& row) const {
  const int built = input_table(table, Version::kBuilt);
  const Lookup& exact = input_.lookups(built).front();
  Binding key{};
  gather(row, exact.grouping().key, key.data());
  const bool present = exact.find(key.data()).contains(row[number(exact.column())]);
  return present ? input_.copies(built, row.data()) : 0;
}

void Delta::change(int table, Word position, std::int64_t by) {
  ChangedTable& target = *tables_[table];
  const Copies before = target.changed.copies(position);
  target.changed.change(position, by);
  const Copies after = target.changed.copies(position);
  changed_rows_ += (after.now != after.built ? 1 : 0) - (before.now != before.built ? 1 : 0);
  ++revision_;
  input_.set_overlay(table, &target.overlays.front());
  for (TableVersion& overlay : target.overlays) {
    overlay.follow(target.changed.rows()[position], before, after);
  }
}

void Delta::forget() {
  for (int t = 0; std::cmp_less(t, tables_.size()); ++t) {
    input_.set_overlay(t, nullptr);
    for (TableVersion& overlay : tables_[t]->overlays) overlay.forget();
    tables_[t]->changed.clear();
  }
  changed_rows_ = 0;
  ++revision_;
}

}  // namespace cqap
