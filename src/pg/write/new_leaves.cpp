// The event trigger that lets an index follow a new partition or child table without a refresh.
//
// A table without a page has no row for any snapshot, so the generation is as right with it as
// without it. We give it the triggers, and amend the generation's stamp to include them. Whenever
// we do not, the stamps differ, and plain SQL answers until a refresh. So each step here may give
// up, and none makes the user's command fail or wait for long.

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <vector>

#include "pg/catalog/definition.h"
#include "pg/catalog/dependencies.h"
#include "pg/sql_function.h"
#include "pg/storage/change_log.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/state_table.h"
#include "pg/storage/tables.h"
#include "pg/transaction.h"
#include "pg/write/triggers.h"

extern "C" {
#include <catalog/namespace.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_rewrite.h>
#include <commands/event_trigger.h>
#include <nodes/parsenodes.h>
}

namespace cqap::pg {
namespace {

// Reading a definition locks the index's other sources. This is far below the default
// deadlock_timeout, so that we give up before anyone is chosen as the victim of a deadlock.
constexpr std::chrono::milliseconds kWaitForSources{50};

// The tables to which a command has given a parent.
std::vector<const RangeVar*> new_children(const Node* command) {
  std::vector<const RangeVar*> children;
  if (IsA(command, CreateStmt)) {
    const auto* create = reinterpret_cast<const CreateStmt*>(command);
    if (create->inhRelations != NIL) children.push_back(create->relation);
  } else if (IsA(command, AlterTableStmt)) {
    const auto* alter = reinterpret_cast<const AlterTableStmt*>(command);
    for (int i = 0; i < list_length(alter->cmds); ++i) {
      const auto* step = list_nth_node(AlterTableCmd, alter->cmds, i);
      if (step->subtype == AT_AddInherit) children.push_back(alter->relation);
      if (step->subtype == AT_AttachPartition)
        children.push_back(castNode(PartitionCmd, step->def)->name);
    }
  }
  return children;
}

// The sources of an index, or none if they cannot be read just now. It keeps no lock.
std::vector<Source> sources_of(Oid definition) {
  std::vector<Source> sources;
  try_and_roll_back(kWaitForSources, [&] {
    const IndexDefinition index = read_definition(definition);
    run_as(index.owner, [&] { sources = Translation(index.analysed).sources(); });
  });
  return sources;
}

// Whether the table is empty for every snapshot, and has no writer until this transaction ends.
bool lock_if_empty(Oid table) {
  bool is_empty = false;
  if (try_lock_table(table, ShareRowExclusiveLock))
    with_table(table, NoLock, [&](::Relation relation) { is_empty = page_count(relation) == 0; });
  return is_empty;
}

void follow_new_leaves(Oid definition, const IndexTables& tables, const std::vector<Leaf>& leaves) {
  // A refresh under way has read the old list of leaves, and would delete our amendment.
  if (leaves.empty() || !try_lock_index(definition, IndexLock::kRefresh, ShareLock) ||
      !try_lock_index(definition, IndexLock::kExistence, AccessShareLock) ||
      !try_lock_tables(tables)) {
    return;
  }
  std::uint64_t added = 0;
  for (const Leaf& leaf : leaves) {
    if (lock_if_empty(leaf.table)) added += add_first_triggers(definition, tables.log, leaf);
  }
  if (added == 0) return;
  ++own_writes;
  insert_amendment(tables.state, added);
}

// Whether the query of an index names one of `relations`, or could reach one through a view. This
// spares the translation of most indexes that a command cannot concern.
bool may_read(Oid definition, const std::vector<Oid>& relations) {
  return std::ranges::any_of(relations, [&](Oid relation) {
    const std::vector<Oid> users = dependents(RelationRelationId, relation, ProcedureRelationId);
    return std::ranges::binary_search(users, definition) ||
           !dependents(RelationRelationId, relation, RewriteRelationId).empty();
  });
}

void follow_new_child(Oid child) {
  const std::vector<Oid> ancestors = ancestors_of(child);
  for (const Oid definition : all_definitions()) {
    const IndexTables tables = find_tables(definition);
    if (!tables.exist() || !may_read(definition, ancestors)) continue;
    const std::vector<Source> sources = sources_of(definition);
    try_in_subtransaction(
        [&] { follow_new_leaves(definition, tables, leaves_under(child, sources)); });
  }
}

Datum sql_capture_new_leaves(FunctionCallInfo fcinfo) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) {
    raise(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED,
          "cqap_capture_new_leaves is only for the extension's event trigger");
  }
  const auto* fired = reinterpret_cast<const EventTriggerData*>(fcinfo->context);
  for (const RangeVar* name : new_children(fired->parsetree)) {
    if (const Oid child = call([&] { return RangeVarGetRelid(name, NoLock, true); }))
      follow_new_child(child);
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(capture_new_leaves)
