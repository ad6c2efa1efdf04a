#include "pg/storage/tables.h"

#include <charconv>
#include <string_view>

#include "pg/catalog/dependencies.h"
#include "pg/catalog/source_tree.h"
#include "pg/catalog/typed_function.h"
#include "pg/compat/catalogs.h"
#include "pg/compat/permissions.h"
#include "pg/fence.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/index_lock.h"

extern "C" {
#include <access/tableam.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/heap.h>
#include <catalog/indexing.h>
#include <catalog/pg_am.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_extension.h>
#include <catalog/pg_namespace.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_tablespace.h>
#include <catalog/pg_type.h>
#include <catalog/toasting.h>
#include <commands/tablespace.h>
#include <commands/vacuum.h>
#include <storage/lmgr.h>
#include <utils/acl.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

std::string prefix_of(Oid definition) { return "cqap_" + std::to_string(definition) + "_"; }

template <typename Change>
void change_class_row(Oid table, Change change) {
  call([&] {
    ::Relation catalog = table_open(RelationRelationId, RowExclusiveLock);
    HeapTuple row = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(table));
    if (row == nullptr) elog(ERROR, "cache lookup failed for relation %u", table);
    change(*reinterpret_cast<Form_pg_class>(GETSTRUCT(row)));
    CatalogTupleUpdate(catalog, &row->t_self, row);
    table_close(catalog, RowExclusiveLock);
    CommandCounterIncrement();
  });
}

Oid tablespace_for(Oid definition) {
  const Oid state = find_tables(definition).state;
  return call([&] {
    if (state != InvalidOid) return get_rel_tablespace(state);
    const Oid tablespace = GetDefaultTablespace(RELPERSISTENCE_PERMANENT, false);
    if (tablespace == InvalidOid) return tablespace;
    const AclResult allowed =
        compat::object_privilege(TableSpaceRelationId, tablespace, GetUserId(), ACL_CREATE);
    if (allowed != ACLCHECK_OK)
      aclcheck_error(allowed, OBJECT_TABLESPACE, get_tablespace_name(tablespace));
    return tablespace;
  });
}

// InvalidOid if the table has no TOAST table. The table must be locked.
Oid toast_of(Oid table) {
  Oid toast = InvalidOid;
  with_table(table, NoLock, [&](::Relation opened) { toast = opened->rd_rel->reltoastrelid; });
  return toast;
}

// Making a TOAST table leaves entries in this process's catalog caches, which say that it has no
// type and no statistics. Dropping it does not remove them, so each generation would add some.
void forget_misses_about_toast_of(Oid table) {
  constexpr AttrNumber kToastColumns = 3;
  const Oid toast = toast_of(table);
  if (toast == InvalidOid) return;
  const std::string name = relation_name(toast);
  call([&] {
    SysCacheInvalidate(TYPENAMENSP,
                       GetSysCacheHashValue2(TYPENAMENSP, CStringGetDatum(name.c_str()),
                                             ObjectIdGetDatum(PG_TOAST_NAMESPACE)));
    for (AttrNumber column = 1; column <= kToastColumns; ++column) {
      SysCacheInvalidate(STATRELATTINH,
                         GetSysCacheHashValue3(STATRELATTINH, ObjectIdGetDatum(toast),
                                               Int16GetDatum(column), BoolGetDatum(false)));
    }
  });
}

// Dropping the typed function drops the definition, and so everything. A direct dependency would
// be a loop to pg_dump; this one runs through the log's TOAST table, which pg_dump never sees.
void tie_to_typed_function(Oid definition, Oid log) {
  const std::optional<Function> typed = typed_function_of(definition);
  if (!typed) return;
  const Oid toast = toast_of(log);
  drop_along_with(RelationRelationId, log, ProcedureRelationId, typed->oid);
  drop_along_with(ProcedureRelationId, definition, RelationRelationId, toast);
}

}  // namespace

Oid find_table(const std::string& name) {
  return call([&] { return get_relname_relid(name.c_str(), PG_CATALOG_NAMESPACE); });
}

IndexTables find_tables(Oid definition) {
  const std::string prefix = prefix_of(definition);
  return {find_table(prefix + "state"), find_table(prefix + "log")};
}

IndexTables create_tables(Oid definition) {
  const std::string prefix = prefix_of(definition);
  IndexTables tables = find_tables(definition);
  if (tables.state == InvalidOid) {
    // The columns of StateRow.
    tables.state = create_table(definition, prefix + "state",
                                {{"kind", INT4OID},
                                 {"format", INT4OID},
                                 {"generation", INT8OID},
                                 {"stamp", INT8OID},
                                 {"input_blocks", INT8OID},
                                 {"stored_blocks", INT8OID},
                                 {"manifest", INT8OID},
                                 {"source_rows", INT8OID},
                                 {"input_rows", INT8OID},
                                 {"stored_rows", INT8OID},
                                 {"work_bound", INT8OID},
                                 {"budget_bytes", INT8OID},
                                 {"failures", INT8OID},
                                 {"made_at", TIMESTAMPTZOID}});
  }
  if (tables.log == InvalidOid) {
    tables.log = create_table(definition, prefix + "log",
                              {{"source", INT2OID}, {"copies", INT2OID}, {"image", BYTEAOID}});
    tie_to_typed_function(definition, tables.log);
  }
  call([] { CommandCounterIncrement(); });
  return tables;
}

std::string block_table_name(Oid definition, std::int64_t generation, Area area) {
  return prefix_of(definition) + std::to_string(generation) +
         (area == Area::kInput ? "_input" : "_stored");
}

std::string layer_table_name(Oid definition, std::int64_t generation) {
  return prefix_of(definition) + std::to_string(generation) + "_layers";
}

Oid create_table(Oid definition, const std::string& name,
                 std::initializer_list<ColumnSpec> columns) {
  const Oid tablespace = tablespace_for(definition);
  const Oid table = call([&] {
    TupleDesc description = CreateTemplateTupleDesc(static_cast<int>(columns.size()));
    AttrNumber number = 0;
    for (const ColumnSpec& column : columns) {
      TupleDescInitEntry(description, ++number, column.name, column.type, -1, 0);
      TupleDescAttr(description, number - 1)->attnotnull = true;
      if (column.in_line) TupleDescAttr(description, number - 1)->attstorage = TYPSTORAGE_PLAIN;
      if (column.sliced) TupleDescAttr(description, number - 1)->attstorage = TYPSTORAGE_EXTERNAL;
    }
    compat::finish_tuple_descriptor(description);
    const Oid created = heap_create_with_catalog(
        name.c_str(), PG_CATALOG_NAMESPACE, tablespace, InvalidOid, InvalidOid, InvalidOid,
        BOOTSTRAP_SUPERUSERID, HEAP_TABLE_AM_OID, description, NIL, RELKIND_RELATION,
        RELPERSISTENCE_PERMANENT, false, false, ONCOMMIT_NOOP, 0, false, true, true, InvalidOid,
        nullptr);
    CommandCounterIncrement();
    // As a member of an extension whose script builds the index, it could never be dropped.
    deleteDependencyRecordsForClass(RelationRelationId, created, ExtensionRelationId,
                                    DEPENDENCY_EXTENSION);
    NewRelationCreateToastTable(created, 0);
    return created;
  });
  drop_along_with(RelationRelationId, table, ProcedureRelationId, definition);
  // With no policy, this shuts out pg_read_all_data and pg_write_all_data too.
  change_class_row(table, [](FormData_pg_class& row) { row.relrowsecurity = true; });
  forget_misses_about_toast_of(table);
  return table;
}

void record_table_size(Oid table, std::uint32_t pages, std::uint32_t rows) {
  change_class_row(table, [&](FormData_pg_class& row) {
    row.relpages = static_cast<int32>(pages);
    row.reltuples = static_cast<float4>(rows);
  });
}

std::vector<GenerationTable> generation_tables(Oid definition) {
  const std::string prefix = prefix_of(definition);
  std::vector<GenerationTable> found;
  for (const Oid table : dependents(ProcedureRelationId, definition, RelationRelationId)) {
    const std::string name = relation_name(table);
    if (!name.starts_with(prefix) || find_table(name) != table) continue;
    std::int64_t generation = 0;
    std::from_chars(name.data() + prefix.size(), name.data() + name.size(), generation);
    if (generation > 0) found.push_back({table, generation});
  }
  return found;
}

std::int64_t total_bytes(Oid table) {
  return call([&]() -> std::int64_t {
    LockRelationOid(table, AccessShareLock);
    const bool exists = SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table));
    const std::int64_t bytes =
        exists ? DatumGetInt64(DirectFunctionCall1(pg_total_relation_size, ObjectIdGetDatum(table)))
               : 0;
    UnlockRelationOid(table, AccessShareLock);
    return bytes;
  });
}

// The VACUUM command cannot run inside a transaction, but its work on one table can. It does not
// truncate, which would take a lock that stalls requests.
void reclaim_space(Oid table) {
  Oid toast = InvalidOid;
  call([&] {
    if (!ConditionalLockRelationOid(table, ShareUpdateExclusiveLock)) return;
    ::Relation relation = table_open(table, NoLock);
    if (relation->rd_createSubid == InvalidSubTransactionId &&
        RelationGetNumberOfBlocks(relation) > 0) {
      VacuumParams parameters{};
      parameters.options = VACOPT_VACUUM;
      parameters.freeze_min_age = parameters.freeze_table_age = -1;
      parameters.multixact_freeze_min_age = parameters.multixact_freeze_table_age = -1;
      parameters.log_min_duration = -1;
      parameters.index_cleanup = VACOPTVALUE_ENABLED;
      parameters.truncate = VACOPTVALUE_DISABLED;
      parameters.nworkers = -1;
      table_relation_vacuum(relation, &parameters, nullptr);
    }
    toast = relation->rd_rel->reltoastrelid;
    table_close(relation, ShareUpdateExclusiveLock);
  });
  if (toast != InvalidOid) reclaim_space(toast);
}

// Whoever holds one exclusively is dropping or rewriting it.
bool try_lock_tables(const IndexTables& tables) {
  return tables.exist() && try_lock_table(tables.state, AccessShareLock) &&
         try_lock_table(tables.log, AccessShareLock);
}

}  // namespace cqap::pg
