#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "delta/changed_rows.h"
#include "delta/table_version.h"
#include "join/input.h"
#include "join/values.h"

namespace cqap {

// The pending changes to a generation: all that the tables have gained and lost since the build.
// It keeps the input's own tables current, and adds each other Version of them to the input.
class Delta {
 public:
  // All must outlive it.
  Delta(const Definition& definition, const Shape& shape, Values& values, Input& input);

  // As Index::apply and Index::forget_changes.
  void apply(int relation, std::span<const Value> row, int copies);
  void forget();

  // Whether every table is as it was built.
  bool empty() const { return changed_rows_ == 0; }
  // How many rows differ from the build's in their copies.
  std::int64_t changed_rows() const { return changed_rows_; }
  // Rises with each change, so that what was worked out from the changes can be told to be stale.
  std::uint64_t revision() const { return revision_; }

  const ChangedRows& changes(int table) const { return tables_[table]->changed; }
  // The number under which the input has a version of one of the shape's tables.
  int input_table(int table, Version version) const {
    return tables_[table]->numbers[static_cast<int>(version)];
  }

 private:
  struct ChangedTable {
    explicit ChangedTable(int arity) : changed(arity) {}

    ChangedRows changed;
    std::array<int, kVersions.size()> numbers{};
    std::vector<TableVersion> overlays;  // of each version from kCurrent on
  };

  std::int64_t built_copies(int table, const Binding& row) const;
  void change(int table, Word position, std::int64_t by);

  const Definition& definition_;
  const Shape& shape_;
  Values& values_;
  Input& input_;
  std::vector<std::unique_ptr<ChangedTable>> tables_;
  std::int64_t changed_rows_ = 0;
  std::uint64_t revision_ = 0;
};

}  // namespace cqap
