#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "pg/postgres.h"
#include "pg/storage/block_table.h"
#include "store/block.h"

extern "C" {
#include <datatype/timestamp.h>
#include <storage/itemptr.h>
#include <utils/snapshot.h>
}

// The state table says, under any snapshot, which generation is current and whether it can be used.
// Its rows are inserted and deleted but never updated, so that writers do not wait for each other.

namespace cqap::pg {

// One row, exactly as it lies in the table. The first three fields mean the same in every format.
struct StateRow {
  enum class Kind : std::int32_t {
    kGeneration,  // the latest that a snapshot sees is current
    kMarker,      // rows have changed that the log does not hold
    kFailure,     // the worker's last `failures` refreshes failed, the latest at `made_at`
    kAmendment,   // empty leaves were added, whose triggers add `stamp` to the generation's
    kFolds,       // the `generation` has layers; replace_folds says where the fields of Folds are
  };
  Kind kind = Kind::kGeneration;
  std::uint32_t format = kFormatVersion;
  std::int64_t generation = 0;  // rises with each build, and names its tables
  std::uint64_t stamp = 0;      // of the query and triggers that it was built under
  std::int64_t input_blocks = 0;
  std::int64_t stored_blocks = 0;
  std::int64_t manifest = 0;  // the key of the block from which all others are found
  std::int64_t source_rows = 0;
  std::int64_t input_rows = 0;
  std::int64_t stored_rows = 0;
  std::int64_t work_bound = 0;
  std::int64_t budget_bytes = 0;  // negative for a budget in rows
  std::int64_t failures = 0;
  TimestampTz made_at = 0;

  GenerationRoot root() const {
    return {static_cast<std::uint32_t>(input_blocks), static_cast<std::uint32_t>(stored_blocks),
            static_cast<BlockKey>(manifest)};
  }
  bool operator==(const StateRow&) const = default;
};

// What has been folded since a generation was built.
struct Folds {
  std::int64_t mark = 0;     // as in LayerName; it rises with each fold
  std::int64_t changes = 0;  // the log rows that the layers replace
  std::int64_t rows = 0;     // the sums over the layers, as in NewLayer
  std::int64_t value_bytes = 0;
};

// What the state table tells one snapshot.
struct IndexState {
  std::optional<StateRow> generation;
  std::optional<StateRow> failure;
  Folds folds;                    // of that generation
  std::uint64_t amendments = 0;   // the sum that they add to the generation's stamp
  bool built_here = false;        // this transaction made the generation, or its latest fold
  bool marked = false;            // the snapshot sees a marker
  bool marked_here = false;       // it sees one that this transaction wrote
  bool marked_by_others = false;  // there is a marker too recent for the snapshot to see
  bool marked_since = false;      // there is such a marker, and its transaction has committed
};

// The caller holds a lock on the table.
IndexState read_state(Oid table, Snapshot snapshot);

void insert_state(Oid table, const StateRow& row);
// Every snapshot of this transaction sees these two at once.
void insert_marker(Oid table);
void insert_amendment(Oid table, std::uint64_t added_to_stamp);
// Deletes the rows that `snapshot` sees, or those of one kind. The caller holds the refresh lock.
void delete_state(Oid table, Snapshot snapshot, std::optional<StateRow::Kind> kind = {});

// Deletes the row of Folds that `snapshot` sees, and adds another. The caller holds the refresh
// lock.
void replace_folds(Oid table, Snapshot snapshot, std::int64_t generation, const Folds& folds);

// The tables of a generation's blocks. The result is empty if one of them has been dropped.
std::optional<BlockTables> find_block_tables(Oid definition, const StateRow& generation);

}  // namespace cqap::pg
