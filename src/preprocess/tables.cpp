#include "preprocess/tables.h"

#include <algorithm>

#include "base/assert.h"
#include "base/interrupts.h"

namespace cqap {

std::uint64_t Tables::total_size() const {
  std::uint64_t rows = 0;
  for (const Rows& table : tables_) rows += table.size();
  return rows;
}

Buffer<Word> Tables::histogram(int table, Var column) const {
  const Rows& rows = tables_[table];
  Buffer<Word> counts(universe(table, column));
  for (std::size_t row = 0; row < rows.size(); ++row) {
    check_interrupts_at(row);
    CQAP_ASSERT(rows[row][number(column)] < counts.size());
    ++counts[rows[row][number(column)]];
  }
  return counts;
}

// The grouping's rows with their key first, distinct and sorted. They are put in `storage`, unless
// they are the table itself.
const Rows& Tables::projection(const Grouping& grouping, Rows& storage) const {
  const Rows& table = tables_[grouping.table];
  std::vector<int> columns;
  for (const Var column : grouping.key) columns.push_back(number(column));
  for (const Var column : grouping.of - grouping.key) columns.push_back(number(column));
  const bool whole = columns.size() == table.width();
  if (whole && std::ranges::is_sorted(columns)) return table;
  if (columns.size() == 1) {
    const Buffer<Word> counts = histogram(grouping.table, grouping.of.front());
    storage = Rows(1);
    for (Id id = 0; id < counts.size(); ++id) {
      if (counts[id] > 0) storage.add(&id);
    }
    return storage;
  }
  storage = table.project(columns);
  storage.sort();
  if (!whole) storage.remove_duplicates();
  return storage;
}

void Tables::for_each_group(const Grouping& grouping, const VisitGroup& visit) const {
  Rows storage;
  const Rows& rows = projection(grouping, storage);
  const std::size_t key_width = grouping.key.size();
  Buffer<Id> group;
  for (std::size_t first = 0, end = 0, groups = 0; first < rows.size(); first = end) {
    check_interrupts_at(groups++);
    end = rows.run_end(first, key_width);
    group.clear();
    for (std::size_t row = first; row < end; ++row) {
      for (std::size_t c = key_width; c < rows.width(); ++c) group.push_back(rows[row][c]);
    }
    visit(rows[first], group, end - first);
  }
}

}  // namespace cqap
