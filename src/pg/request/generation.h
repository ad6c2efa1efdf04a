#pragma once

#include <memory>
#include <utility>

#include "answer/index.h"
#include "pg/request/index_catalog.h"
#include "pg/request/pending_changes.h"
#include "pg/storage/block_table.h"

namespace cqap::pg {

// One generation, open in this process. It outlives changes to the catalogs that leave its stamp
// alone, and with it the blocks and changes that it has read.
class Generation {
 public:
  // For `log_limit`, see PendingChanges.
  Generation(std::shared_ptr<IndexCatalog> catalog, const StateRow& row, BlockTables tables,
             std::size_t log_limit = kMostLogBytes)
      : catalog_(std::move(catalog)),
        row_(row),
        tables_(tables),
        blocks_(tables),
        index_(catalog_->translation()->definition(), catalog_->translation()->key_types(), blocks_,
               row.root()),
        pending_(catalog_->tables().log, catalog_->definition().owner, *catalog_->translation(),
                 index_, log_limit) {}

  const StateRow& row() const { return row_; }
  const BlockTables& tables() const { return tables_; }
  Oid owner() const { return catalog_->definition().owner; }
  Index& index() { return index_; }
  PendingChanges& pending() { return pending_; }

  // Held while the index runs. It may call users' code, whose requests must then go elsewhere.
  class Use {
   public:
    explicit Use(Generation& generation) : in_use_(generation.in_use_) { in_use_ = true; }
    ~Use() { in_use_ = false; }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

   private:
    bool& in_use_;
  };
  bool in_use() const { return in_use_; }

 private:
  std::shared_ptr<IndexCatalog> catalog_;
  StateRow row_;
  BlockTables tables_;
  BlockReader blocks_;
  Index index_;
  PendingChanges pending_;
  bool in_use_ = false;
};

}  // namespace cqap::pg
