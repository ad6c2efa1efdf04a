#include "pg/build/fold.h"

#include <memory>
#include <optional>
#include <span>

#include "pg/build/worker.h"
#include "pg/request/open_index.h"
#include "pg/settings.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/layer_table.h"
#include "pg/write/snapshot_floor.h"

extern "C" {
#include <access/xact.h>
#include <storage/lmgr.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

// Layers are merged once they have this many times the rows of the oldest among them. A row is then
// written again each time that its layer has grown so much, and a reader has up to three layers of
// each size.
constexpr std::int64_t kGrowthPerMerge = 4;
// A merge holds its rows in memory, at about 100 bytes each.
constexpr std::int64_t kMostMergedRows = std::int64_t{1} << 21;

// The latest few layers, or none.
std::span<const LayerTable::Row> due_for_merging(std::span<const LayerTable::Row> layers) {
  std::size_t merged = 0;
  std::int64_t rows = 0;
  for (std::size_t count = 1; count <= layers.size(); ++count) {
    const std::int64_t oldest = layers[layers.size() - count].rows;
    rows += oldest;
    if (rows > kMostMergedRows) break;
    if (count > 1 && rows >= kGrowthPerMerge * oldest) merged = count;
  }
  return layers.last(merged);
}

// The upper half counts the folds. The lower tells this one from another that was rolled back.
std::int64_t mark_after(std::int64_t mark) {
  constexpr int kHalf = 32;
  return ((mark >> kHalf) + 1) << kHalf | call([] { return GetCurrentTransactionId(); });
}

// The new layer is never among those that are merged, so that a reader who has seen all earlier
// folds finds in it just what it lacks.
Folds add_layer(Index& index, LayerTable& layers, const Folds& before) {
  Folds after{.mark = mark_after(before.mark), .changes = before.changes};
  const auto count = [&](const auto& layer) {
    after.rows += layer.rows;
    after.value_bytes += layer.value_bytes;
  };
  const NewLayer fresh = index.fold();
  index.forget_changes();
  layers.add(before.mark, after.mark, fresh);
  count(fresh);
  const std::span<const LayerTable::Row> old = due_for_merging(layers.rows());
  for (const LayerTable::Row& kept : layers.rows().first(layers.rows().size() - old.size()))
    count(kept);
  if (old.empty()) return after;
  const NewLayer merged = index.merge(names_of(old), layers);
  layers.add(old.front().name.after, old.back().name.through, merged);
  layers.remove(old);
  count(merged);
  return after;
}

std::int64_t fold_under(Snapshot snapshot, const std::shared_ptr<IndexCatalog>& catalog) {
  const Oid definition = catalog->definition().oid;
  const IndexTables tables = catalog->tables();
  const IndexState state = read_state(tables.state, snapshot);
  if (!state.generation || !catalog->doubt(state).empty()) return 0;
  const std::optional<BlockTables> blocks = find_block_tables(definition, *state.generation);
  LayerTable layers(definition, state.generation->generation);
  if (!blocks || !layers.look(snapshot, state.folds.mark)) return 0;
  // It is told of no earlier fold, so it holds just the log.
  Generation generation(catalog, *state.generation, *blocks);
  if (generation.pending().catch_up(snapshot, {}) != CatchUp::kDone) return 0;
  const std::int64_t changes = generation.pending().size().changes;
  if (changes == 0) return 0;

  const MemoryLimit limit(settings.build_bytes());
  Folds folds = add_layer(generation.index(), layers, state.folds);
  if (catalog->translation()->has_altered_function())
    raise(ERRCODE_OBJECT_IN_USE, "a function of the cqap index was altered during its fold");
  folds.changes += changes;
  delete_changes(tables.log, snapshot);
  replace_folds(tables.state, snapshot, state.generation->generation, folds);
  raise_snapshot_floor(snapshot->curcid);
  ++own_writes;
  return changes;
}

}  // namespace

std::int64_t fold_index(Oid definition) {
  lock_index(definition, IndexLock::kRefresh, ExclusiveLock);
  wake_worker_afterwards(definition);
  const std::shared_ptr<IndexCatalog> catalog = open_index(definition)->catalog();
  // After the sources, which is the order of DROP TABLE ... CASCADE.
  lock_index(definition, IndexLock::kExistence, AccessShareLock);
  read_definition(definition);
  if (!catalog->tables().exist()) return 0;
  call([&] {
    LockRelationOid(catalog->tables().state, RowExclusiveLock);
    LockRelationOid(catalog->tables().log, RowExclusiveLock);
    CommandCounterIncrement();
    PushCopiedSnapshot(GetLatestSnapshot());
  });
  const std::int64_t changes = fold_under(GetActiveSnapshot(), catalog);
  call([] {
    PopActiveSnapshot();
    CommandCounterIncrement();
  });
  return changes;
}

void reclaim_folded_space(Oid definition, std::int64_t generation) {
  const IndexTables tables = find_tables(definition);
  for (const Oid table :
       {tables.log, tables.state, find_table(layer_table_name(definition, generation))}) {
    if (table != InvalidOid && try_lock_table(table, AccessShareLock)) reclaim_space(table);
  }
}

}  // namespace cqap::pg
