#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "pg/request/generation.h"
#include "pg/request/index_catalog.h"
#include "pg/storage/snapshot_key.h"

namespace cqap::pg {

inline constexpr std::string_view kHasNoCore = "no join in the query is worth indexing";

// How to answer under one snapshot, for one user.
struct Route {
  std::shared_ptr<IndexCatalog> catalog;
  std::shared_ptr<Generation> generation;  // null if plain SQL must answer
  std::string_view reason;                 // why it must
  bool may_keep_plan = false;              // see PlainSql::run
};

// What this process knows about one index. Each check is made again only when its answer may have
// changed, so that a run of requests pays for none.
class OpenIndex {
 public:
  explicit OpenIndex(Oid definition) : definition_(definition) {}

  // Up to date and locked. Checks no privilege.
  std::shared_ptr<IndexCatalog> catalog();
  // The same, but null where that raises an error because the index has been dropped.
  std::shared_ptr<IndexCatalog> catalog_unless_dropped();

  // For the active snapshot and the current user, whose privileges it checks. The generation has
  // the snapshot's changes applied, and stays so until other requests run.
  Route route() { return find_route(Caller::kRequest); }
  Route route_ignoring_strategy() { return find_route(Caller::kCheck); }
  // For a statement other than the index's query. PostgreSQL applies that statement's privileges
  // and row security, so the query's are ignored. The catalog is null if the index is dropped.
  Route route_for_statement() { return find_route(Caller::kStatement); }

 private:
  enum class Caller : std::uint8_t { kRequest, kCheck, kStatement };

  Route find_route(Caller caller);
  bool is_checked(Snapshot snapshot) const;
  void check(Snapshot snapshot);
  void check_privileges(Oid user, int context);
  std::string_view open_generation(Snapshot snapshot);
  std::string_view read_tables(Snapshot snapshot);
  bool lock_generation(const StateRow& row);
  std::string_view apply_log(Snapshot snapshot, const Folds& folds);
  void ask_for_upkeep(const IndexState& state);
  bool report_corrections(const IndexState& state);
  bool has_unlogged_writes() const;

  Oid definition_;
  std::shared_ptr<IndexCatalog> catalog_;
  std::uint64_t locked_in_ = 0;  // a transaction epoch
  std::shared_ptr<Generation> generation_;
  TimestampTz asked_at_ = 0;  // for upkeep of that generation

  Oid permitted_user_ = InvalidOid;  // under `catalog_`
  int permitted_context_ = 0;
  bool row_security_ = false;

  // What the last check was for, and what it found.
  std::uint64_t checked_in_ = 0;  // a transaction epoch
  SnapshotKey snapshot_;
  CommandId command_ = 0;
  std::uint64_t own_writes_ = 0;
  std::string_view reason_;
};

std::shared_ptr<OpenIndex> open_index(Oid definition);

}  // namespace cqap::pg
