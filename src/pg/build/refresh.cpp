#include "pg/build/refresh.h"

#include <algorithm>

#include "base/interrupts.h"
#include "pg/build/budget.h"
#include "pg/build/load.h"
#include "pg/build/old_generations.h"
#include "pg/build/solver_module.h"
#include "pg/build/with_builder.h"
#include "pg/build/worker.h"
#include "pg/catalog/privileges.h"
#include "pg/catalog/typed_function.h"
#include "pg/memory_context.h"
#include "pg/settings.h"
#include "pg/sql_function.h"
#include "pg/storage/change_log.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/state_table.h"
#include "pg/storage/tables.h"
#include "pg/transaction.h"
#include "pg/write/snapshot_floor.h"
#include "pg/write/triggers.h"

extern "C" {
#include <access/xact.h>
#include <miscadmin.h>
#include <storage/lmgr.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace cqap::pg {
namespace {

// Once a marker has made an index unusable, its writers stop logging. A generation that is built
// while one of them is open would lack its changes. New writers log, since we hold the refresh
// lock, so this waits for the old ones, and returns whether they have all ended.
bool outwait_unlogged_writers(Oid definition) {
  // Two seconds: enough for an ordinary transaction, and little beside a build.
  constexpr int kAttempts = 200;
  constexpr long kPauseMicroseconds = 10'000;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (try_lock_index(definition, IndexLock::kUnlogged, ExclusiveLock)) return true;
    pg_usleep(kPauseMicroseconds);
    check_interrupts();
  }
  return false;
}

// The lock for dropping a table is held until commit, so take it as late as can be.
void clean_up_at_commit(Oid definition) {
  const OldGenerations kept = drop_old_generations(definition);
  if (kept.in_use || kept.for_standbys > 0) ask_for_worker(definition);
}

// One refresh of one index, by a caller that holds the refresh lock and acts as the owner.
class Refresh {
 public:
  // Checks privileges, locks the sources, and makes the tables and triggers that are missing.
  explicit Refresh(const IndexDefinition& definition)
      : definition_(definition),
        translation_(definition.analysed),
        progress_("building cqap index " + in_quotes(index_name(definition.oid))) {
    check_may_build(translation_);
    tree_ = read_source_tree(translation_.sources(), AccessShareLock);
    refuse_obstacle(tree_);
    refuse_unlogged_changes();
    // After the sources, which is the order of DROP TABLE ... CASCADE.
    lock_index(definition.oid, IndexLock::kExistence, AccessShareLock);
    read_definition(definition.oid);  // raises an error if it was dropped while we waited
    tables_ = create_tables(definition.oid);
    repair_triggers(definition.oid, tables_.log, translation_, tree_);
    const std::optional<std::uint64_t> stamp =
        survey_triggers(definition.oid, translation_, tree_).stamp;
    if (!stamp)
      raise(ERRCODE_OBJECT_IN_USE, "a trigger of the cqap index was altered during its refresh");
    row_.stamp = *stamp;
  }

  // Builds a generation from the latest snapshot, and makes it the current one.
  void run() {
    call([&] { LockRelationOid(tables_.state, RowExclusiveLock); });
    // Vacuum what the last refresh deleted, so that the log stays small without autovacuum.
    reclaim_space(tables_.log);
    reclaim_space(tables_.state);
    const bool sees_all_changes = outwait_unlogged_writers(definition_.oid);
    call([] {
      CommandCounterIncrement();
      PushCopiedSnapshot(GetLatestSnapshot());
    });
    Snapshot snapshot = GetActiveSnapshot();
    build_generation(snapshot);
    if (translation_.has_altered_function())
      raise(ERRCODE_OBJECT_IN_USE, "a function of the cqap index was altered during its build");
    delete_changes(tables_.log, snapshot);
    delete_state(tables_.state, snapshot);
    insert_state(tables_.state, row_);
    raise_snapshot_floor(snapshot->curcid);
    if (!sees_all_changes) insert_marker(tables_.state);
    call([] {
      PopActiveSnapshot();
      CommandCounterIncrement();
    });
    before_commit(clean_up_at_commit, definition_.oid);
    before_prepare(ask_for_worker, definition_.oid);
  }

 private:
  // The build would see such rows, and their triggers would log them a second time afterwards.
  void refuse_unlogged_changes() const {
    for (const Leaf& leaf : tree_.leaves) {
      if (!has_pending_trigger_events(definition_.oid, leaf)) continue;
      raise(ERRCODE_OBJECT_IN_USE, "cannot build a cqap index on " +
                                       in_quotes(relation_name(leaf.table)) +
                                       " because it has pending trigger events");
    }
  }

  BuildOptions build_options() {
    const IndexOptions& chosen = definition_.options;
    if (chosen.max_work && translation_.has_core() && !translation_.has_bound()) {
      raise(ERRCODE_FEATURE_NOT_SUPPORTED, "cqap cannot keep a recursion within max_work",
            "A search through a recursion has no bound.");
    }
    const WrittenBudget budget(chosen.budget);
    const std::uint64_t source_bytes = heap_bytes(tree_);
    const std::optional<std::uint64_t> bytes = budget.bytes(source_bytes);
    row_.budget_bytes = bytes ? static_cast<std::int64_t>(*bytes) : -1;
    return {budget.limits(source_bytes), static_cast<std::uint64_t>(chosen.batch_size),
            chosen.batch_degree, chosen.max_work, std::ref(progress_)};
  }

  void build_generation(Snapshot snapshot) {
    for (const GenerationTable& old : generation_tables(definition_.oid))
      row_.generation = std::max(row_.generation, old.generation);
    ++row_.generation;
    const BuildOptions options = build_options();
    BlockWriter writer(definition_.oid, row_.generation);
    BuildResult result;
    with_builder(translation_, [&](Builder& builder) {
      row_.source_rows = load_sources(translation_, tree_, snapshot, builder, progress_);
      result = builder.build(options, linear_solver(), writer);
    });
    check_budget(writer.finish()[static_cast<int>(Area::kStored)]);
    row_.input_blocks = result.root.input_blocks;
    row_.stored_blocks = result.root.stored_blocks;
    row_.manifest = result.root.manifest;
    row_.input_rows = static_cast<std::int64_t>(result.input_rows);
    row_.stored_rows = static_cast<std::int64_t>(result.stored_rows);
    row_.work_bound = translation_.has_bound() ? static_cast<std::int64_t>(result.work_bound) : -1;
    row_.made_at = GetCurrentTimestamp();
    if (result.settled_for_less) {
      report(NOTICE, "the planner may have missed a better tradeoff",
             "The query is too large to plan in full. Answers are right, but the bound on work may "
             "be weaker than it could be.");
    }
  }

  // The core keeps to the budget in blocks. This holds it to what the table takes on disk.
  void check_budget(Oid stored) const {
    if (stored == InvalidOid || row_.budget_bytes < 0 || total_bytes(stored) <= row_.budget_bytes)
      return;
    raise(ERRCODE_INTERNAL_ERROR,
          "the stored views of the cqap index came out larger than its budget");
  }

  const IndexDefinition& definition_;
  Translation translation_;
  Progress progress_;
  SourceTree tree_;
  IndexTables tables_;
  StateRow row_;
};

}  // namespace

void prepare_index(Oid definition) {
  lock_index(definition, IndexLock::kRefresh, ExclusiveLock);
  const IndexDefinition current = read_definition(definition);
  run_as(current.owner, [&] { const Refresh repaired(current); });
}

void refresh_index(Oid definition, const std::optional<std::string>& new_budget) {
  lock_index(definition, IndexLock::kRefresh, ExclusiveLock);
  wake_worker_afterwards(definition);
  IndexDefinition current = read_definition(definition);
  const bool budget_changes = new_budget && *new_budget != current.options.budget;
  if (new_budget) current.options.budget = *new_budget;
  run_as(current.owner, [&] { Refresh(current).run(); });
  if (budget_changes) replace_options(current);
}

bool refresh_index_if_useful(Oid definition) {
  lock_index(definition, IndexLock::kRefresh, ExclusiveLock);
  if (!outwait_unlogged_writers(definition)) return false;
  refresh_index(definition);
  return true;
}

}  // namespace cqap::pg
