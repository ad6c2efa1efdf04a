#pragma once

#include <memory>
#include <utility>

#include "answer/index.h"
#include "pg/request/index_catalog.h"
#include "pg/request/pending_changes.h"
#include "pg/storage/block_table.h"

namespace cqap::pg {

// One generation of an index, opened by this process: its blocks, and the pending changes on top.
// It outlives a change to the catalogs that leaves the generation current, so that the blocks and
// changes need not be read again. That is why it keeps the catalog that it was opened with.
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
        layers_(catalog_->definition().oid, row.generation),
        pending_(catalog_->tables().log, layers_, catalog_->definition().owner,
                 *catalog_->translation(), index_, log_limit) {}

  const StateRow& row() const { return row_; }
  const BlockTables& tables() const { return tables_; }
  Oid owner() const { return catalog_->definition().owner; }
  // If so, it may have run either version on a pending row, and must not be used again.
  bool has_altered_function() const { return catalog_->translation()->has_altered_function(); }
  Index& index() { return index_; }
  PendingChanges& pending() { return pending_; }

  // The work that corrections have cost since this last returned any. It returns 0 until that is
  // `at_least` so much.
  std::uint64_t take_correction_work(std::uint64_t at_least) {
    const std::uint64_t work = index_.correction_work() - taken_work_;
    if (work < at_least) return 0;
    taken_work_ += work;
    return work;
  }

  // Marks the generation as in use while it lives. The index may call users' code, such as a type's
  // equality, and cannot be entered twice. A request from that code is answered by plain SQL.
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
  LayerTable layers_;
  PendingChanges pending_;
  std::uint64_t taken_work_ = 0;
  bool in_use_ = false;
};

}  // namespace cqap::pg
