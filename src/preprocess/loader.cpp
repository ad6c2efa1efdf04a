#include "preprocess/loader.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/interrupts.h"
#include "join/values.h"

namespace cqap {
namespace {

// Adds each of the sorter's rows to `distinct` once, and writes the counts of those that repeat.
ListMap remove_duplicates(ExternalSorter& sorter, Spool& distinct, AreaWriter& writer) {
  const std::size_t width = distinct.width();
  ListMapWriter copies(writer, width, true);
  Binding last{};
  Word count = 0;
  const auto end_run = [&] {
    if (count > 1) copies.add_rows(last.data(), {&count, 1}, 1);
  };
  sorter.finish([&](const Id* row, std::size_t rows) {
    for (; rows > 0; --rows, row += width) {
      if (count > 0 && same_ids(row, last.data(), width)) {
        ++count;
        continue;
      }
      end_run();
      distinct.add(row);
      for (std::size_t c = 0; c < width; ++c) last[c] = row[c];
      count = 1;
    }
  });
  end_run();
  distinct.finish();
  return copies.finish();
}

}  // namespace

Loader::Loader(const Definition& definition, const Shape& shape, KeyTypes key_types,
               const Resources& resources)
    : definition_(definition), shape_(shape), resources_(resources) {
  for (int d = 0; std::cmp_less(d, shape.domains.size()); ++d) {
    interners_.emplace_back(equality_of(shape, key_types, d));
  }
  for (const Relation& relation : definition.relations) {
    relations_.emplace_back(relation.column_domains.size(), resources.files);
  }
}

void Loader::add_row(int relation, std::span<const Value> row) {
  Spool& rows = relations_[relation];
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

// `ids` has for each domain the id of each of its interner's numbers, and then that of NULL. A
// tuple's id is final as soon as it is interned, since tuples are not ordered.
void Loader::project(int position, const std::vector<Buffer<Id>>& ids, ExternalSorter& out) {
  const Table& table = shape_.tables[position];
  const Spool& source = relations_[table.relation];
  const std::vector<int>& domains = definition_.relations[table.relation].column_domains;
  for (std::size_t row = 0; row < source.size(); ++row) {
    check_interrupts_at(row);
    const auto id_at = [&](int column) {
      const Buffer<Id>& of_domain = ids[domains[column]];
      return of_domain[std::min<std::size_t>(source[row][column], of_domain.size() - 1)];
    };
    Id* const projected = out.add();
    for (int c = 0; c < table.arity(); ++c) {
      const std::vector<int>& parts = table.columns[c];
      if (parts.size() == 1) {
        projected[c] = id_at(parts.front());
        continue;
      }
      row_.clear();
      for (const int part : parts) row_.push_back(id_at(part));
      projected[c] = interners_[table.domains[c]].intern(tuple_value(row_));
    }
  }
  const auto later = std::span(shape_.tables).subspan(position + 1);
  if (std::ranges::count(later, table.relation, &Table::relation) == 0) {
    relations_[table.relation] = Spool(0, nullptr);
  }
}

std::vector<Spool> Loader::finish(AreaWriter& writer, Manifest& manifest) {
  for (Spool& relation : relations_) relation.finish();
  std::vector<Buffer<Id>> ids(shape_.domains.size());
  const auto write = [&](std::size_t d) {
    ids[d].reserve(std::size_t{interners_[d].size()} + 1);
    manifest.dictionaries.push_back(
        write_dictionary(interners_[d], shape_.domains[d].values.ordered, writer, ids[d]));
    ids[d].push_back(manifest.dictionaries.back().null_id());
    interners_[d] = Interner({});
  };
  for (std::size_t d = 0; d < definition_.domains.size(); ++d) write(d);
  std::vector<Spool> tables;
  for (int t = 0; std::cmp_less(t, shape_.tables.size()); ++t) {
    const Table& table = shape_.tables[t];
    ExternalSorter sorter(table.arity(), table.arity(), resources_,
                          relations_[table.relation].size());
    project(t, ids, sorter);
    Spool& distinct = tables.emplace_back(table.arity(), resources_.files);
    manifest.copies.push_back(remove_duplicates(sorter, distinct, writer));
  }
  for (std::size_t d = definition_.domains.size(); d < shape_.domains.size(); ++d) write(d);
  return tables;
}

}  // namespace cqap
