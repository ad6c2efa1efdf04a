#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "join/lookup.h"
#include "query/shape.h"
#include "store/manifest.h"
#include "store/rows.h"

namespace cqap {

// The tables that searches read. The first are those of the shape, in its order, and an overlay
// may bring them up to date. Any later ones are other versions of those.
class Input {
 public:
  // The pages must outlive it.
  Input(const Shape& shape, const Manifest& manifest, Pages& pages);

  // The index of `column` with the widest key among `bound`. Unless that key is all the other
  // columns, a set from it may hold ids whose rows have been deleted; but never in a table of two.
  const Lookup& lookup(int table, ColumnSet bound, Var column) const;
  // All indexes of a table, those with the widest keys first.
  std::span<const Lookup> lookups(int table) const { return tables_[table].lookups; }

  // How often the table has a row that it does have.
  std::int64_t copies(int table, const Id* row) const;
  // Whether `copies` may be other than 1.
  bool has_duplicates(int table) const {
    const InputTable& source = tables_[table];
    const bool built = source.copies.directory.size > 0;
    return source.overlay == nullptr ? built : source.overlay->has_duplicates(built);
  }
  // Whether the table holds only changed rows, and all are at hand. It is then a good place to
  // start from.
  bool is_delta(int table) const { return tables_[table].delta; }
  void set_delta(int table, bool delta) { tables_[table].delta = delta; }

  // Adds a table that is as `table` was built, until it gets an overlay. Returns its number.
  int add_version(int table, bool delta);
  // Null takes the overlay off.
  void set_overlay(int table, Overlay* overlay);

 private:
  struct InputTable {
    std::vector<Lookup> lookups;
    ListMap copies;
    Overlay* overlay = nullptr;
    bool delta = false;
  };

  Pages* pages_;
  std::vector<InputTable> tables_;
};

}  // namespace cqap
