#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "delta/layer_source.h"
#include "pg/postgres.h"

extern "C" {
#include <storage/itemptr.h>
#include <utils/relcache.h>
#include <utils/snapshot.h>
}

namespace cqap::pg {

// The layers of one generation are the rows of a table that its first fold makes, and that is
// dropped with it. Their bytes are toasted but not compressed, so that any slice can be fetched.
class LayerTable final : public LayerSource {
 public:
  struct Row {
    LayerName name;
    std::int64_t rows = 0;  // as in NewLayer
    std::int64_t value_bytes = 0;
    ItemPointerData place{};
    std::string datum;  // a copy of the bytes, or of the pointer to them
  };

  LayerTable(Oid definition, std::int64_t generation)
      : definition_(definition), generation_(generation) {}

  // Makes `rows` the layers that `snapshot` sees, which lead to `mark`. Returns false if the table
  // is locked or has been dropped. They can be read for as long as the snapshot is held.
  bool look(Snapshot snapshot, std::int64_t mark);
  // The oldest first.
  std::span<const Row> rows() const { return rows_; }

  void read(const LayerName& name, std::size_t offset, std::span<char> out) override;

  // For a fold, which holds the refresh lock. Neither alters `rows`.
  void add(std::int64_t after, std::int64_t through, const NewLayer& layer) const;
  void remove(std::span<const Row> rows) const;

 private:
  Oid find() const;
  void read_rows(::Relation table, Snapshot snapshot, std::int64_t mark);

  Oid definition_;
  std::int64_t generation_;
  Oid table_ = InvalidOid;
  Oid file_ = InvalidOid;  // that `rows_` were read from; VACUUM FULL moves their bytes
  std::vector<Row> rows_;
};

std::vector<LayerName> names_of(std::span<const LayerTable::Row> rows);

}  // namespace cqap::pg
