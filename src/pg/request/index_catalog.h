#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "pg/catalog/definition.h"
#include "pg/catalog/source_tree.h"
#include "pg/catalog/watch.h"
#include "pg/memory_context.h"
#include "pg/request/plain_sql.h"
#include "pg/storage/snapshot_key.h"
#include "pg/storage/state_table.h"
#include "pg/storage/tables.h"
#include "pg/write/triggers.h"

namespace cqap::pg {

// All that the catalogs say about one index. It is made anew when any of that may have changed.
class IndexCatalog {
 public:
  // Locks the tables and views that the query names, but not their partitions and children. There
  // can be thousands of those, and a request reads none of them.
  explicit IndexCatalog(Oid definition);

  // Whether an invalidation has arrived that may concern the index.
  bool is_stale() const;
  // A commit shows in snapshots a moment before its invalidations arrive. This looks for a trigger,
  // partition or child that was altered in that moment; call it before accepting invalidations.
  // `checked` is the snapshot of the last such call.
  bool has_missed_ddl(const SnapshotKey& checked, Snapshot snapshot) const;
  // Takes the constructor's locks again, which may make this stale.
  void lock_relations() const;

  const IndexDefinition& definition() const { return definition_; }
  TupleDesc result_columns() const { return result_columns_; }
  // This is null if DDL has left a query that cqap does not support, as when a view was replaced.
  Translation* translation() const { return translation_.get(); }
  const SourceTree& tree() const { return tree_; }
  const TriggerSurvey& triggers() const { return triggers_; }
  const IndexTables& tables() const { return tables_; }
  // The tables, partitions and views of the query.
  const std::vector<Oid>& relations() const { return relations_; }
  PlainSql& plain_sql();

  // Why the index needs a refresh when its state table holds `state`. Empty if it does not.
  std::string_view doubt(const IndexState& state) const;

 private:
  void translate();

  CatalogWatch watch_{CatalogWatch::Scope::kEverything};
  OwnedContext context_;
  IndexDefinition definition_;
  TupleDesc result_columns_ = nullptr;
  std::unique_ptr<Translation> translation_;
  SourceTree tree_;
  TriggerSurvey triggers_;
  IndexTables tables_;
  std::vector<Oid> relations_;
  std::uint64_t made_in_ = 0;  // the transaction epoch of the constructor
  std::optional<PlainSql> plain_sql_;
};

}  // namespace cqap::pg
