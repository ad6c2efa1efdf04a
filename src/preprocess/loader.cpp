#include "preprocess/loader.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/interrupts.h"
#include "join/values.h"

namespace cqap {
namespace {

ListMap write_copies(const Rows& sorted, AreaWriter& writer) {
  ListMapWriter copies(writer, sorted.width(), true);
  for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
    check_interrupts_at(first);
    end = sorted.run_end(first, sorted.width());
    const auto count = static_cast<Word>(end - first);
    if (count > 1) copies.add_rows(sorted[first], {&count, 1}, 1);
  }
  return copies.finish();
}

}  // namespace

Loader::Loader(const Definition& definition, const Shape& shape, KeyTypes key_types)
    : definition_(definition), shape_(shape) {
  for (int d = 0; std::cmp_less(d, shape.domains.size()); ++d) {
    interners_.emplace_back(equality_of(shape, key_types, d));
  }
  for (const Relation& relation : definition.relations) {
    relations_.emplace_back(relation.column_domains.size());
  }
}

void Loader::add_row(int relation, std::span<const Value> row) {
  Rows& rows = relations_[relation];
  if (rows.size() == std::numeric_limits<Word>::max()) {
    throw Error(ErrorCode::kLimitExceeded, "table has too many rows for a cqap index",
                "The limit is " + std::to_string(rows.size()) + ".");
  }
  const std::vector<int>& domains = definition_.relations[relation].column_domains;
  row_.resize(domains.size());
  for (std::size_t c = 0; c < domains.size(); ++c) {
    row_[c] = row[c].null ? kNoId : interners_[domains[c]].intern(row[c]);
  }
  rows.add(row_.data());
}

void Loader::renumber(int domain, const Buffer<Id>& ids, Id null_id) {
  for (std::size_t r = 0; r < relations_.size(); ++r) {
    Rows& rows = relations_[r];
    for (std::size_t c = 0; c < rows.width(); ++c) {
      if (definition_.relations[r].column_domains[c] != domain) continue;
      for (std::size_t row = 0; row < rows.size(); ++row) {
        check_interrupts_at(row);
        rows[row][c] = rows[row][c] == kNoId ? null_id : ids[rows[row][c]];
      }
    }
  }
}

// A tuple's id is final as soon as it is interned, since tuples are not ordered.
Rows Loader::project(int position) {
  const Table& table = shape_.tables[position];
  const Rows& source = relations_[table.relation];
  Rows rows(table.arity());
  rows.resize(source.size());
  for (int c = 0; c < table.arity(); ++c) {
    const std::vector<int>& parts = table.columns[c];
    row_.resize(parts.size());
    for (std::size_t row = 0; row < source.size(); ++row) {
      check_interrupts_at(row);
      for (std::size_t p = 0; p < parts.size(); ++p) row_[p] = source[row][parts[p]];
      rows[row][c] =
          parts.size() == 1 ? row_[0] : interners_[table.domains[c]].intern(tuple_value(row_));
    }
  }
  const auto later = std::span(shape_.tables).subspan(position + 1);
  if (std::ranges::count(later, table.relation, &Table::relation) == 0) {
    relations_[table.relation] = Rows();
  }
  return rows;
}

std::vector<Rows> Loader::finish(AreaWriter& writer, Manifest& manifest) {
  Buffer<Id> ids;
  const auto write = [&](std::size_t d) {
    manifest.dictionaries.push_back(
        write_dictionary(interners_[d], shape_.domains[d].values.ordered, writer, ids));
    interners_[d] = Interner({});
  };
  for (int d = 0; std::cmp_less(d, definition_.domains.size()); ++d) {
    write(d);
    renumber(d, ids, manifest.dictionaries.back().null_id());
  }
  std::vector<Rows> tables;
  for (int t = 0; std::cmp_less(t, shape_.tables.size()); ++t) {
    Rows& rows = tables.emplace_back(project(t));
    rows.sort();
    manifest.copies.push_back(write_copies(rows, writer));
    rows.remove_duplicates();
  }
  for (std::size_t d = definition_.domains.size(); d < shape_.domains.size(); ++d) write(d);
  return tables;
}

}  // namespace cqap
