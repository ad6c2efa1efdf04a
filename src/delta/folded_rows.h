#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "delta/changed_rows.h"
#include "delta/layer.h"

namespace cqap {

using Layers = std::vector<std::unique_ptr<Layer>>;

// Brings one table's rows from the layers into its ChangedRows, a bucket at a time, as searches
// come near them. So what a process holds follows its requests, and not the size of the layers.
//
// A row is *known* once its copies include what all layers do to it. All rows in a loaded bucket
// are known. Loading never alters a set that a search has been shown, since the bucket of that
// set's key was loaded first.
class FoldedRows {
 public:
  // All must outlive it.
  FoldedRows(int table, const Shape& shape, const Values& values, const Layers& layers,
             ChangedRows& changed)
      : table_(table), shape_(shape), values_(values), layers_(layers), changed_(changed) {}

  // Call it when the changed rows have been cleared, and the layers replaced.
  void start(const Paging& paging);
  // Takes in a layer that is about to join the others. It calls `change` for each of its rows that
  // must stay known, with the row's position and the copies to add.
  void follow(Layer& layer, const std::function<void(Word, std::int64_t)>& change);

  // Whether all rows are known.
  bool is_complete() const { return complete_; }
  // Makes known all rows that have these values in the key's columns.
  void load(ColumnSet key, const Id* values) {
    if (!complete_) [[unlikely]] {
      load_bucket_of(key, values);
    }
  }

  // At least as many as the rows that are not known. The last two count only rows that some layer
  // gives more copies, or fewer.
  std::int64_t unknown_rows() const { return complete_ ? 0 : rows_; }
  std::int64_t unknown_gains() const { return complete_ ? 0 : gains_; }
  std::int64_t unknown_losses() const { return complete_ ? 0 : rows_ - gains_; }

 private:
  struct Column {
    std::vector<bool> loaded;  // by bucket
    std::size_t left = 0;      // the buckets that are not
  };

  int arity() const { return shape_.tables[table_].arity(); }
  Bucket bucket_of(int column, Id id) const;
  bool is_loaded(ColumnSet key, const Id* values) const;
  void load_bucket_of(ColumnSet key, const Id* values);
  void load_bucket(int column, Bucket bucket);

  int table_;
  const Shape& shape_;
  const Values& values_;
  const Layers& layers_;
  ChangedRows& changed_;

  bool complete_ = true;
  // The rest matters only while it is not.
  std::int64_t rows_ = 0;
  std::int64_t gains_ = 0;
  int bits_ = 0;
  std::vector<Column> columns_;
  Buffer<std::uint8_t> known_;  // by the row's position; those past its end are not
};

}  // namespace cqap
