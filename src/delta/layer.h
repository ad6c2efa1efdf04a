#pragma once

#include <cstdint>
#include <vector>

#include "delta/layer_bytes.h"
#include "delta/layer_format.h"
#include "store/rows.h"

namespace cqap {

// Rows that have been read from layers.
struct LayerRows {
  // The table had `built` copies of the row at the build, and the layer adds `by` to them.
  struct Change {
    std::int64_t built = 0;
    std::int64_t by = 0;
  };

  explicit LayerRows(std::size_t arity) : ids(arity) {}
  std::size_t size() const { return changes.size(); }

  Rows ids;
  Buffer<Change> changes;
};

// One layer, opened. A layer is a set of changes in the generation's own ids, so reading it needs
// none of the host's filters and no block of the generation. It has each table's rows once for each
// column, in buckets by that column's hash, so that the rows with one value can be read alone.
class Layer {
 public:
  // Adds the layer's values to `values`, and reads no row. All but the name must outlive it.
  Layer(const LayerName& name, LayerSource& source, const Shape& shape, Values& values);

  const LayerName& name() const { return bytes_.name(); }
  std::int64_t rows(int table) const { return tables_[table].rows; }
  // How many of those rows have more copies after the layer than before it.
  std::int64_t gains(int table) const { return tables_[table].gains; }

  // Appends the rows whose value in `column` is in the bucket.
  void read(int table, int column, Bucket bucket, LayerRows& out);

 private:
  struct TableSummary {
    std::int64_t rows = 0;
    std::int64_t gains = 0;
    int bits = 0;
    std::vector<std::size_t> directories;  // where each column's is
  };

  void read_summary(LayerCursor cursor);
  void read_values(LayerCursor cursor, Values& values);
  Id read_id(LayerCursor& cursor, int domain) const;

  LayerBytes bytes_;
  const Shape& shape_;
  const Values& values_;
  std::vector<TableSummary> tables_;
  std::vector<Buffer<Id>> added_;  // by domain: our ids of the values that the layer spells out
};

}  // namespace cqap
