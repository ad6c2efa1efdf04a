#pragma once

#include <cstdint>
#include <vector>

#include "join/lookup.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// The tables of a generation, as they stand after the pending changes.
class Input {
 public:
  // The pages must outlive it.
  Input(const Shape& shape, const Manifest& manifest, Pages& pages);

  // The index of `column` with the widest key among `bound`. Unless that key is all the other
  // columns, a set from it may hold ids whose rows have been deleted; but never in a table of two.
  const Lookup& lookup(int table, ColumnSet bound, Var column) const;

  // How often the table has a row that it does have.
  std::int64_t copies(int table, const Id* row) const;
  // Whether `copies` may be other than 1.
  bool has_duplicates(int table) const {
    return tables_[table].copies.directory.size > 0 || tables_[table].surplus_rows > 0;
  }

  void apply(int table, const Id* row, std::int64_t copies);
  void forget_changes();

  // Compared with the generation.
  bool has_new_rows() const { return new_rows_ > 0; }
  bool has_lost_rows() const { return lost_rows_ > 0; }
  bool has_changes() const { return changed_rows_ > 0; }

 private:
  struct Change {
    std::int64_t built = 0;
    std::int64_t now = 0;
  };
  struct InputTable {
    int arity = 0;
    std::vector<Lookup> lookups;  // the widest keys first
    ListMap copies;
    RowSet changed;
    Buffer<Change> changes;
    std::int64_t surplus_rows = 0;  // changed rows that now occur more than once
  };

  std::int64_t built_copies(const InputTable& table, const Id* row) const;
  void tally(InputTable& table, const Change& change, int sign);
  static void set_row(InputTable& table, const Binding& row, bool present);

  Pages* pages_;
  std::vector<InputTable> tables_;
  std::int64_t new_rows_ = 0;
  std::int64_t lost_rows_ = 0;
  std::int64_t changed_rows_ = 0;
};

}  // namespace cqap
