#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "delta/changed_rows.h"
#include "delta/folded_rows.h"
#include "delta/layer_writer.h"
#include "delta/table_version.h"
#include "join/input.h"
#include "join/values.h"

namespace cqap {

// The pending changes to a generation: all that the tables have gained and lost since the build.
// They are the layers that the host has folded, and the changes that it has applied singly since.
// It keeps the input's own tables current, and adds each other Version of them to the input.
class Delta {
 public:
  // All must outlive it.
  Delta(const Definition& definition, const Shape& shape, Values& values, Input& input);

  // As the functions of Index with like names.
  void apply(int relation, std::span<const Value> row, int copies);
  void set_layers(std::span<const LayerName> names, LayerSource& source, const Paging& paging);
  void forget();
  NewLayer fold() const;

  // If so, every table is as it was built.
  bool empty() const { return changed_rows_ == 0; }
  // At least as many as the rows that differ from the build's in their copies.
  std::int64_t changed_rows() const { return changed_rows_; }
  // At least as many as the rows of a table that changes have touched.
  std::int64_t touched_rows(int table) const;
  // False if a version that has only changed rows is empty.
  bool may_have_rows(int table, Version version) const;
  // Rises with each change, so that what was worked out from the changes can be told to be stale.
  std::uint64_t revision() const { return revision_; }
  // Rises when Input::is_delta changes for some table.
  std::uint64_t input_revision() const { return input_revision_; }

  // As Index::correction_work.
  std::uint64_t charged() const { return charged_; }
  void charge(std::uint64_t work) { charged_ += work; }

  // The number under which the input has a version of one of the shape's tables.
  int input_table(int table, Version version) const {
    return tables_[table]->numbers[static_cast<int>(version)];
  }

 private:
  struct ChangedTable {
    ChangedTable(int table, const Delta& delta)
        : changed(delta.shape_.tables[table].arity()),
          folded(table, delta.shape_, delta.values_, delta.layers_, changed) {}

    ChangedRows changed;
    FoldedRows folded;
    std::array<int, kVersions.size()> numbers{};
    std::vector<TableVersion> overlays;  // of each version from kCurrent on
    bool overlaid = false;               // whether the input has been given the first of them
  };
  // What `apply` did to one table.
  struct Applied {
    int table = 0;
    Word position = 0;
    int copies = 0;
  };

  std::int64_t built_copies(int table, const Binding& row) const;
  void change(int table, Word position, std::int64_t by);
  void overlay(int table);
  void undo_unfolded();
  bool is_worth_following(std::span<const std::unique_ptr<Layer>> fresh,
                          const Paging& paging) const;
  void clear_rows();
  void take_stock();
  void count_changed_rows();

  const Definition& definition_;
  const Shape& shape_;
  Values& values_;
  Input& input_;
  Layers layers_;
  std::vector<std::unique_ptr<ChangedTable>> tables_;
  Buffer<Applied> unfolded_;
  std::int64_t changed_rows_ = 0;
  std::uint64_t revision_ = 0;
  std::uint64_t input_revision_ = 0;
  std::uint64_t charged_ = 0;
};

}  // namespace cqap
