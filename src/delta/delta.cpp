#include "delta/delta.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/interrupts.h"

namespace cqap {

Delta::Delta(const Definition& definition, const Shape& shape, Values& values, Input& input)
    : definition_(definition), shape_(shape), values_(values), input_(input) {
  for (int t = 0; std::cmp_less(t, shape.tables.size()); ++t) {
    ChangedTable& table = *tables_.emplace_back(std::make_unique<ChangedTable>(t, *this));
    table.overlays.reserve(kVersions.size());  // the input points at them
    for (const Version version : kVersions) {
      const int number = version == Version::kCurrent ? t : input.add_version(t, is_delta(version));
      table.numbers[static_cast<int>(version)] = number;
      if (version == Version::kBuilt) continue;
      table.overlays.emplace_back(version, table.changed, table.folded,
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
    const Word position = changed.add(
        ids.data(), known != RowSet::kAbsent ? changed.copies(known).built : built_copies(t, ids));
    unfolded_.push_back({t, position, copies});
    change(t, position, copies);
  }
  count_changed_rows();
}

// Under steady writes, a process has already applied most of a new layer's changes singly. Going on
// from there keeps its patches, and the rows that it has loaded.
void Delta::set_layers(std::span<const LayerName> names, LayerSource& source,
                       const Paging& paging) {
  const std::int64_t held = layers_.empty() ? 0 : layers_.back()->name().through;
  const auto first_fresh = std::ranges::find(names, held, &LayerName::after) - names.begin();
  const bool continues = std::cmp_less(first_fresh, names.size()) ||
                         held == (names.empty() ? 0 : names.back().through);
  Layers opened;
  for (const LayerName& name : names) {
    const auto same = std::ranges::find_if(
        layers_, [&](const auto& layer) { return layer != nullptr && layer->name() == name; });
    opened.push_back(same != layers_.end()
                         ? std::move(*same)
                         : std::make_unique<Layer>(name, source, shape_, values_));
  }
  layers_ = std::move(opened);
  const auto fresh = std::span(layers_).subspan(first_fresh);
  const bool follows = continues && is_worth_following(fresh, paging);
  if (follows) {
    undo_unfolded();
  } else {
    clear_rows();
  }
  for (int t = 0; std::cmp_less(t, tables_.size()); ++t) {
    FoldedRows& folded = tables_[t]->folded;
    if (!follows) folded.start(paging);
    for (const std::unique_ptr<Layer>& layer : follows ? fresh : fresh.first(0))
      folded.follow(*layer, [&](Word position, std::int64_t by) { change(t, position, by); });
  }
  take_stock();
}

// Not if that would read many more rows than there are to keep, or keep too many.
bool Delta::is_worth_following(std::span<const std::unique_ptr<Layer>> fresh,
                               const Paging& paging) const {
  std::int64_t held = 0;
  std::int64_t more = 0;
  for (int t = 0; std::cmp_less(t, tables_.size()); ++t) {
    held += static_cast<std::int64_t>(tables_[t]->changed.rows().size());
    for (const std::unique_ptr<Layer>& layer : fresh) more += layer->rows(t);
  }
  return more <= paging.few_rows + 2 * held && held <= paging.most_rows;
}

void Delta::undo_unfolded() {
  for (; !unfolded_.empty(); unfolded_.pop_back()) {
    check_interrupts_at(unfolded_.size());
    change(unfolded_.back().table, unfolded_.back().position, -unfolded_.back().copies);
  }
}

// Brings what searches know of the tables into line with the layers.
void Delta::take_stock() {
  count_changed_rows();
  for (int t = 0; std::cmp_less(t, tables_.size()); ++t) {
    const ChangedTable& table = *tables_[t];
    if (touched_rows(t) > 0) overlay(t);
    for (const Version version : kVersions) {
      const int number = input_table(t, version);
      if (!is_delta(version) || input_.is_delta(number) == table.folded.is_complete()) continue;
      input_.set_delta(number, table.folded.is_complete());
      ++input_revision_;
    }
  }
  ++revision_;
}

void Delta::count_changed_rows() {
  changed_rows_ = 0;
  for (const std::unique_ptr<ChangedTable>& table : tables_)
    changed_rows_ += table->changed.differing() + table->folded.unknown_rows();
}

NewLayer Delta::fold() const {
  CQAP_ASSERT(layers_.empty());
  std::vector<const ChangedRows*> tables;
  tables.reserve(tables_.size());
  for (const std::unique_ptr<ChangedTable>& table : tables_) tables.push_back(&table->changed);
  return write_layer(shape_, values_, tables);
}

std::int64_t Delta::touched_rows(int table) const {
  const ChangedTable& of = *tables_[table];
  return static_cast<std::int64_t>(of.changed.rows().size()) + of.folded.unknown_rows();
}

// A row has gained copies only if some layer gave it more, or the changes since have. The same goes
// for losses.
bool Delta::may_have_rows(int table, Version version) const {
  CQAP_ASSERT(is_delta(version));
  const ChangedTable& of = *tables_[table];
  const bool is_gain = version == Version::kNew || version == Version::kMore;
  return of.changed.count(version) > 0 ||
         (is_gain ? of.folded.unknown_gains() : of.folded.unknown_losses()) > 0;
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
  ++revision_;
  overlay(table);
  for (TableVersion& version : target.overlays) {
    if (version.has_patches()) version.follow(target.changed.rows()[position], before, after);
  }
}

void Delta::overlay(int table) {
  ChangedTable& target = *tables_[table];
  if (!std::exchange(target.overlaid, true)) input_.set_overlay(table, &target.overlays.front());
}

void Delta::clear_rows() {
  for (int t = 0; std::cmp_less(t, tables_.size()); ++t) {
    input_.set_overlay(t, nullptr);
    tables_[t]->overlaid = false;
    for (TableVersion& version : tables_[t]->overlays) version.forget();
    tables_[t]->changed.clear();
  }
  unfolded_ = Buffer<Applied>();
}

void Delta::forget() {
  layers_.clear();
  clear_rows();
  for (const std::unique_ptr<ChangedTable>& table : tables_) table->folded.start({});
  take_stock();
}

}  // namespace cqap
