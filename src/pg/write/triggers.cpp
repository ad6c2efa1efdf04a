#include "pg/write/triggers.h"

#include <algorithm>
#include <array>

#include "pg/catalog/dependencies.h"
#include "pg/catalog/function_body.h"
#include "pg/compat/catalogs.h"
#include "pg/storage/heap_page.h"
#include "pg/write/log_lag.h"

extern "C" {
#include <access/genam.h>
#include <access/stratnum.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/indexing.h>
#include <catalog/pg_trigger.h>
#include <commands/tablecmds.h>
#include <commands/trigger.h>
#include <common/hashfn.h>
#include <storage/lmgr.h>
#include <utils/fmgroids.h>
#include <utils/inval.h>
}

namespace cqap::pg {
namespace {

constexpr std::array<int16, 2> kTriggerTypes{
    TRIGGER_TYPE_ROW | TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE,
    TRIGGER_TYPE_TRUNCATE};

// Calls visit(catalog, row) inside the fence, for the rows of pg_trigger with this table or OID.
template <typename Visit>
void scan_triggers(AttrNumber column, Oid value, LOCKMODE lock, Visit visit) {
  call([&] {
    ScanKeyData key;
    ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));
    ::Relation catalog = table_open(TriggerRelationId, lock);
    const Oid index = column == Anum_pg_trigger_oid ? TriggerOidIndexId : TriggerRelidNameIndexId;
    SysScanDesc scan = systable_beginscan(catalog, index, true, nullptr, 1, &key);
    while (HeapTuple row = systable_getnext(scan)) visit(catalog, row);
    systable_endscan(scan);
    table_close(catalog, lock);
  });
}

const FormData_pg_trigger& fields_of(HeapTuple row) {
  return *reinterpret_cast<Form_pg_trigger>(GETSTRUCT(row));
}

std::string argument_for(Oid definition, const Leaf& leaf) {
  return TriggerArgument{definition, leaf.source, leaf.columns}.to_string();
}

// The triggers of one index on one leaf. `intact` follows kTriggerTypes, with InvalidOid for a
// trigger that is missing or has been altered.
struct LeafTriggers {
  std::array<Oid, kTriggerTypes.size()> intact{};
  bool some_exist = false;
  bool some_disabled = false;
};

LeafTriggers find_triggers(Oid definition, const Leaf& leaf) {
  const std::string argument = argument_for(definition, leaf);
  LeafTriggers found;
  scan_triggers(Anum_pg_trigger_tgrelid, leaf.table, AccessShareLock,
                [&](::Relation catalog, HeapTuple row) {
                  const FormData_pg_trigger& trigger = fields_of(row);
                  if (!trigger.tgisinternal || trigger.tgnargs != 1) return;
                  bool null = false;
                  const bytea* arguments = DatumGetByteaPP(
                      heap_getattr(row, Anum_pg_trigger_tgargs, RelationGetDescr(catalog), &null));
                  if (argument != VARDATA_ANY(arguments)) return;
                  found.some_exist = true;
                  found.some_disabled |= trigger.tgenabled == TRIGGER_DISABLED;
                  // A trigger that was disabled and enabled again differs only in being a later row
                  // version.
                  if (trigger.tgenabled != TRIGGER_FIRES_ALWAYS ||
                      (row->t_data->t_infomask & HEAP_UPDATED) != 0)
                    return;
                  for (std::size_t i = 0; i < kTriggerTypes.size(); ++i) {
                    if (trigger.tgtype == kTriggerTypes[i]) found.intact[i] = trigger.oid;
                  }
                });
  return found;
}

std::uint64_t stamp_term(Oid object) { return hash_bytes_uint32_extended(object, 0); }

// With event_triggers off, nothing else tells that a generated column has been recomputed.
std::uint64_t generated_columns_term(const Leaf& leaf) {
  std::uint64_t sum = 0;
  for (const LeafColumn& column : leaf.columns) {
    const Oid expression =
        call([&] { return compat::generation_expression_id(leaf.table, column.number); });
    if (expression != InvalidOid) sum += stamp_term(expression);
  }
  return sum;
}

// Waits for the writers of a table, and keeps new ones out until this transaction ends. A statement
// of our own that is under way would not see a change of triggers, so that is an error.
void lock_out_writers(Oid table) {
  with_table(table, ShareRowExclusiveLock, [](::Relation relation) {
    call([&] { CheckTableNotInUse(relation, "build a cqap index on"); });
  });
}

// The trigger fires under any session_replication_role, and is dropped along with the log.
Oid create_trigger(Oid definition, Oid log, const Leaf& leaf, int16 type) {
  lock_out_writers(leaf.table);
  const Oid function = extension_function("cqap_capture", {});
  const std::string argument = argument_for(definition, leaf);
  const Oid trigger = call([&] {
    CreateTrigStmt* statement = makeNode(CreateTrigStmt);
    statement->trigname = pstrdup("cqap_capture");
    statement->args = lappend(NIL, makeString(pstrdup(argument.c_str())));
    statement->row = TRIGGER_FOR_ROW(type) != 0;
    statement->timing = TRIGGER_TYPE_AFTER;
    statement->events = static_cast<int16>(type & TRIGGER_TYPE_EVENT_MASK);
    const ObjectAddress created =
        CreateTriggerFiringOn(statement, nullptr, leaf.table, InvalidOid, InvalidOid, InvalidOid,
                              function, InvalidOid, nullptr, true, false, TRIGGER_FIRES_ALWAYS);
    return created.objectId;
  });
  drop_along_with(TriggerRelationId, trigger, RelationRelationId, log);
  call([] { CommandCounterIncrement(); });
  if (TRIGGER_FOR_ROW(type)) start_counting(definition, leaf);
  return trigger;
}

Oid table_of(Oid trigger) {
  Oid table = InvalidOid;
  scan_triggers(Anum_pg_trigger_oid, trigger, AccessShareLock,
                [&](::Relation /*catalog*/, HeapTuple row) { table = fields_of(row).tgrelid; });
  return table;
}

// DROP TRIGGER would lock out readers too, whom a trigger on writes cannot concern.
void remove_trigger(Oid trigger) {
  const Oid table = table_of(trigger);
  if (table == InvalidOid) return;
  lock_out_writers(table);
  scan_triggers(
      Anum_pg_trigger_oid, trigger, RowExclusiveLock,
      [](::Relation catalog, HeapTuple row) { CatalogTupleDelete(catalog, &row->t_self); });
  call([&] {
    deleteDependencyRecordsFor(TriggerRelationId, trigger, false);
    CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
  });
}

}  // namespace

std::string TriggerArgument::to_string() const {
  std::string result = std::to_string(definition) + " " + std::to_string(source);
  for (const LeafColumn& column : columns)
    result += " " + std::to_string(column.number) + " " + std::to_string(column.type);
  return result;
}

TriggerArgument TriggerArgument::parse(const char* digits) {
  const auto next = [&] {
    char* end = nullptr;
    const unsigned long number = strtoul(digits, &end, 10);
    digits = end == digits ? "" : end;
    return number;
  };
  TriggerArgument argument;
  argument.definition = next();
  argument.source = next();
  while (*digits != '\0')
    argument.columns.push_back({static_cast<AttrNumber>(next()), static_cast<Oid>(next())});
  return argument;
}

TriggerSurvey survey_triggers(Oid definition, const Translation& translation,
                              const SourceTree& tree) {
  TriggerSurvey survey;
  std::uint64_t stamp = translation.fingerprint();
  for (const Leaf& leaf : tree.leaves) {
    const LeafTriggers found = find_triggers(definition, leaf);
    survey.some_disabled |= found.some_disabled;
    for (const Oid trigger : found.intact) {
      if (trigger != InvalidOid) survey.intact.push_back(trigger);
      stamp += stamp_term(trigger);
    }
    stamp += generated_columns_term(leaf);
  }
  if (tree.obstacle.empty() && survey.intact.size() == kTriggerTypes.size() * tree.leaves.size())
    survey.stamp = stamp;
  return survey;
}

void repair_triggers(Oid definition, Oid log, const Translation& translation,
                     const SourceTree& tree) {
  std::vector<Oid> intact = survey_triggers(definition, translation, tree).intact;
  std::ranges::sort(intact);
  for (const Oid trigger : dependents(RelationRelationId, log, TriggerRelationId)) {
    if (!std::ranges::binary_search(intact, trigger)) remove_trigger(trigger);
  }
  for (const Leaf& leaf : tree.leaves) {
    const LeafTriggers found = find_triggers(definition, leaf);
    for (std::size_t i = 0; i < kTriggerTypes.size(); ++i) {
      if (found.intact[i] == InvalidOid) create_trigger(definition, log, leaf, kTriggerTypes[i]);
    }
  }
}

std::uint64_t add_first_triggers(Oid definition, Oid log, const Leaf& leaf) {
  if (find_triggers(definition, leaf).some_exist) return 0;
  std::uint64_t added = generated_columns_term(leaf);
  for (const int16 type : kTriggerTypes)
    added += stamp_term(create_trigger(definition, log, leaf, type));
  return added;
}

std::vector<Oid> triggered_tables(Oid log) {
  std::vector<Oid> tables;
  for (const Oid trigger : dependents(RelationRelationId, log, TriggerRelationId)) {
    if (const Oid table = table_of(trigger)) tables.push_back(table);
  }
  return tables;
}

bool has_pending_trigger_events(Oid definition, const Leaf& leaf) {
  return log_may_lag(definition, leaf) && AfterTriggerPendingOnRel(leaf.table);
}

}  // namespace cqap::pg
