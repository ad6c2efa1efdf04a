#include "pg/storage/state_table.h"

#include <algorithm>
#include <cstring>
#include <tuple>

#include "pg/storage/heap_page.h"
#include "pg/storage/tables.h"

extern "C" {
#include <access/xact.h>
#include <utils/inval.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// A row whose length does not suit its format is given format 0, which no release reads.
StateRow decode(const HeapTupleData& tuple) {
  StateRow row;
  const std::size_t length = tuple.t_len - std::min<std::size_t>(tuple.t_len, tuple.t_data->t_hoff);
  std::memcpy(static_cast<void*>(&row), GETSTRUCT(&tuple), std::min(length, sizeof row));
  if (length != sizeof row && row.format == kFormatVersion) row.format = 0;
  return row;
}

void insert(Oid oid, const StateRow& row, CommandId command) {
  with_table(oid, RowExclusiveLock, [&](::Relation table) {
    call([&] {
      // Every column has a fixed width, so a row of zeroes has the layout of any other.
      TupleDesc columns = RelationGetDescr(table);
      auto* zeroes = static_cast<Datum*>(palloc0(columns->natts * sizeof(Datum)));
      HeapTuple tuple =
          heap_form_tuple(columns, zeroes, static_cast<bool*>(palloc0(columns->natts)));
      std::memcpy(GETSTRUCT(tuple), &row,
                  std::min<std::size_t>(sizeof row, tuple->t_len - tuple->t_data->t_hoff));
      heap_insert(table, tuple, command, HEAP_INSERT_NO_LOGICAL, nullptr);
    });
  });
}

void delete_rows(Oid table, Snapshot snapshot, std::optional<StateRow::Kind> kind) {
  with_table(table, RowExclusiveLock, [&](::Relation relation) {
    for_each_visible(relation, snapshot, [&](HeapTupleData& tuple) {
      if (!kind || decode(tuple).kind == *kind)
        call([&] { simple_heap_delete(relation, &tuple.t_self); });
    });
  });
}

// Adds what one row tells to `state`, or to `folds` if it is the latest of that kind. It is called
// inside the fence, under the page's lock.
void note_row(HeapTuple tuple, ::Buffer buffer, Snapshot snapshot, IndexState& state,
              StateRow& folds) {
  const StateRow row = decode(*tuple);
  const bool visible = HeapTupleSatisfiesVisibility(tuple, snapshot, buffer);
  const TransactionId writer = HeapTupleHeaderGetXmin(tuple->t_data);
  if (!visible) {
    if (row.kind != StateRow::Kind::kMarker || !IsMVCCSnapshot(snapshot) ||
        HeapTupleHeaderXminInvalid(tuple->t_data) || !XidInMVCCSnapshot(writer, snapshot))
      return;
    state.marked_by_others = true;
    state.marked_since |= TransactionIdDidCommit(writer);
  } else if (row.kind == StateRow::Kind::kGeneration) {
    // An old snapshot sees two if another transaction refreshed the index, and then its own did.
    if (!state.generation || row.generation > state.generation->generation) state.generation = row;
    state.built_here |= TransactionIdIsCurrentTransactionId(writer);
  } else if (row.kind == StateRow::Kind::kFolds) {
    if (std::tie(row.generation, row.stamp) > std::tie(folds.generation, folds.stamp)) folds = row;
    state.built_here |= TransactionIdIsCurrentTransactionId(writer);
  } else if (row.kind == StateRow::Kind::kFailure) {
    state.failure = row;
  } else if (row.kind == StateRow::Kind::kAmendment) {
    state.amendments += row.stamp;
  } else {
    state.marked = true;
    state.marked_here |= TransactionIdIsCurrentTransactionId(writer);
  }
}

}  // namespace

IndexState read_state(Oid table, Snapshot snapshot) {
  IndexState state;
  StateRow folds;
  with_table(table, NoLock, [&](::Relation relation) {
    const BlockNumber pages = page_count(relation);
    for (BlockNumber block = 0; block < pages; ++block) {
      HeapPage page(relation, block);
      page.pick([&](HeapTuple tuple, ::Buffer buffer) {
        note_row(tuple, buffer, snapshot, state, folds);
        return false;
      });
      page.release();
    }
  });
  if (state.generation && state.generation->generation == folds.generation) {
    state.folds = {static_cast<std::int64_t>(folds.stamp), folds.source_rows, folds.input_rows,
                   folds.stored_rows};
  }
  return state;
}

void insert_state(Oid table, const StateRow& row) {
  insert(table, row, call([] { return GetCurrentCommandId(true); }));
}

void insert_marker(Oid table) {
  insert(table, {.kind = StateRow::Kind::kMarker}, FirstCommandId);
  // Writers remember that there was no marker, until they get an invalidation.
  call([&] { CacheInvalidateRelcacheByRelid(table); });
}

void insert_amendment(Oid table, std::uint64_t added_to_stamp) {
  insert(table, {.kind = StateRow::Kind::kAmendment, .stamp = added_to_stamp}, FirstCommandId);
}

void delete_state(Oid table, Snapshot snapshot, std::optional<StateRow::Kind> kind) {
  delete_rows(table, snapshot, kind);
  call([&] { CacheInvalidateRelcacheByRelid(table); });
}

// Writers remember nothing about folds, so this sends no invalidation.
void replace_folds(Oid table, Snapshot snapshot, std::int64_t generation, const Folds& folds) {
  delete_rows(table, snapshot, StateRow::Kind::kFolds);
  insert_state(table, {.kind = StateRow::Kind::kFolds,
                       .generation = generation,
                       .stamp = static_cast<std::uint64_t>(folds.mark),
                       .source_rows = folds.changes,
                       .input_rows = folds.rows,
                       .stored_rows = folds.value_bytes});
}

std::optional<BlockTables> find_block_tables(Oid definition, const StateRow& generation) {
  BlockTables tables{};
  for (const Area area : {Area::kInput, Area::kStored}) {
    if ((area == Area::kInput ? generation.input_blocks : generation.stored_blocks) == 0) continue;
    const Oid table = find_table(block_table_name(definition, generation.generation, area));
    if (table == InvalidOid) return std::nullopt;
    tables[static_cast<int>(area)] = table;
  }
  return tables;
}

}  // namespace cqap::pg
