#include "pg/request/index_catalog.h"

#include <algorithm>
#include <iterator>

#include "base/error.h"
#include "pg/fence.h"
#include "pg/storage/index_lock.h"
#include "pg/transaction.h"
#include "pg/translate/distinct/without_duplicates.h"

extern "C" {
#include <access/xlog.h>
#include <executor/executor.h>
#include <funcapi.h>
#include <storage/lmgr.h>
}

namespace cqap::pg {

IndexCatalog::IndexCatalog(Oid definition) {
  const ContextSwitch in_own_context(context_.get());
  definition_ = read_definition(definition);
  result_columns_ = call(
      [&] { return BlessTupleDesc(ExecCleanTypeFromTL(definition_.analysed.query->targetList)); });
  translate();
  tables_ = find_tables(definition);
  if (translation_ != nullptr) {
    tree_ = read_source_tree(translation_->sources(), NoLock);
    triggers_ = survey_triggers(definition, *translation_, tree_);
    relations_ = translation_->relations();
    relations_.insert(relations_.end(), tree_.tables.begin(), tree_.tables.end());
    std::ranges::sort(relations_);
    relations_.erase(std::unique(relations_.begin(), relations_.end()), relations_.end());
  }
  std::vector<Oid> watched = relations_;
  watched.insert(watched.end(), {tables_.state, tables_.log});
  if (translation_ != nullptr)
    std::ranges::copy(translation_->row_types(), std::back_inserter(watched));
  watch_.narrow(std::move(watched));
  made_in_ = transaction_epoch;
}

// This runs as the index's owner, so that the result does not depend on who asked first.
void IndexCatalog::translate() {
  run_as(definition_.owner, [&] {
    try {
      translation_ = std::make_unique<Translation>(definition_.analysed);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kUnsupported && error.code() != ErrorCode::kLimitExceeded)
        throw;
    }
  });
}

bool IndexCatalog::is_stale() const {
  // Without a translation we do not know which views to watch.
  return watch_.fired() || (translation_ == nullptr && made_in_ != transaction_epoch);
}

bool IndexCatalog::has_missed_ddl(const SnapshotKey& checked, Snapshot snapshot) const {
  // We can ask after the transactions that have just ended, or after the tables: whichever are
  // fewer.
  if (tree_.tables.size() > 1 && checked.are_later_commits_complete(snapshot, tree_.tables.size()))
    return false;
  // Whoever alters a trigger or takes a table away keeps its writers out until the invalidations
  // are sent. A standby does not replay every such lock, so there we always look.
  const auto keeps_writers_out = [](Oid table) {
    return RecoveryInProgress() || would_wait_for(table, RowExclusiveLock);
  };
  if (std::ranges::none_of(tree_.tables, keeps_writers_out)) return false;
  lock_relations();
  if (is_stale()) return true;
  const ScratchContext scratch;
  const SourceTree now = read_source_tree(translation_->sources(), NoLock);
  return survey_triggers(definition_.oid, *translation_, now).stamp != triggers_.stamp;
}

void IndexCatalog::lock_relations() const {
  if (translation_ == nullptr) return;
  call([&] {
    for (const Oid relation : translation_->relations()) LockRelationOid(relation, AccessShareLock);
  });
}

PlainSql& IndexCatalog::plain_sql() {
  if (!plain_sql_) {
    const ContextSwitch in_own_context(context_.get());
    const Query* plain = query::without_duplicates(definition_.analysed.query);
    plain_sql_.emplace(plain, definition_.analysed.parameter_types,
                       definition_.options.query.c_str());
  }
  return *plain_sql_;
}

std::string_view IndexCatalog::doubt(const IndexState& state) const {
  if (translation_ == nullptr) return "the query is no longer one that cqap supports";
  if (!tables_.exist()) return "the index has not been refreshed since it was restored";
  if (!state.generation) return "the snapshot sees no generation of the index";
  if (state.generation->format != kFormatVersion)
    return "the index is in a format that this release cannot read";
  if (!tree_.obstacle.empty()) return "a source is no longer a table that cqap can follow";
  if (!triggers_.stamp) return "a source or partition is new, or its trigger has been altered";
  if (triggers_.stamp != state.generation->stamp + state.amendments)
    return "the query's tables, views or functions have been redefined";
  if (state.marked)
    return "a source was truncated or rewritten, or changed more than the log holds";
  return {};
}

}  // namespace cqap::pg
