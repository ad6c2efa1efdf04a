#pragma once

#include <optional>
#include <vector>

#include "pg/translate/rim/core_reader.h"

extern "C" {
#include <access/genam.h>
#include <executor/tuptable.h>
}

// Fetching a table's row by the key that a scan gives, straight from the key's B-tree.

namespace cqap::pg::query {

struct RowFetch {
  int entry = 0;  // the table's index in its level's range table
  Oid table = InvalidOid;
  Oid index = InvalidOid;
  std::vector<const ScanColumn*> key;  // for each key column of the index
};

// If the level joins this entry to the scan by a unique key, removes those equalities from
// `conditions`. Only an ordinary table without children will do.
std::optional<RowFetch> take_row_fetch(const Query* level, int entry, int scan_entry,
                                       const CoreScan& scan, Expressions& conditions);

// The caller answers for the privileges, and for there being no row security.
class RowFetcher {
 public:
  // Reads under the active snapshot, and allocates in the current memory context.
  explicit RowFetcher(const RowFetch& fetch);

  // Finds the row for the reader's current row, and returns whether there is one.
  bool fetch(const CoreReader& reader);
  // It lasts until the next fetch.
  NullableDatum value_of(AttrNumber column) const;
  // See ResultRows::close.
  void close();

 private:
  void open();

  const RowFetch* fetch_;
  MemoryContext context_;
  Snapshot snapshot_;
  ::Relation table_ = nullptr;
  ::Relation index_ = nullptr;
  ScanKey keys_ = nullptr;
  IndexScanDesc scan_ = nullptr;
  TupleTableSlot* slot_ = nullptr;
};

}  // namespace cqap::pg::query
