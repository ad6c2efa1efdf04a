#include "pg/compat/catalogs.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/index.h>
#include <catalog/pg_am.h>
#include <catalog/pg_attrdef.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <commands/defrem.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/regproc.h>
#include <utils/rel.h>
#include <utils/syscache.h>
}

namespace cqap::pg::compat {

List* parse_qualified_name(const char* name) {
#if PG_VERSION_NUM >= 160000
  return stringToQualifiedNameList(name, nullptr);
#else
  return stringToQualifiedNameList(name);
#endif
}

Oid create_sql_function(const char* name, Oid schema, oidvector* parameter_types, Node* body) {
  constexpr float4 kDefaultCost = 100;  // what CREATE FUNCTION gives a function in SQL
  const ObjectAddress created = ProcedureCreate(
      name, schema, false, false, VOIDOID, GetUserId(), SQLlanguageId, F_FMGR_SQL_VALIDATOR, "",
      nullptr, body, PROKIND_FUNCTION, false, false, false, PROVOLATILE_STABLE, PROPARALLEL_UNSAFE,
      parameter_types, 0, 0, 0, NIL, 0,
#if PG_VERSION_NUM >= 180000
      NIL,  // the OIDs of transforms
#endif
      0, InvalidOid, kDefaultCost, 0);
  return created.objectId;
}

void create_hash_index(::Relation table, const char* name, AttrNumber column) {
#if PG_VERSION_NUM >= 180000
  IndexInfo* info =
      makeIndexInfo(1, 1, HASH_AM_OID, NIL, NIL, false, false, true, false, false, false);
#elif PG_VERSION_NUM >= 160000
  IndexInfo* info = makeIndexInfo(1, 1, HASH_AM_OID, NIL, NIL, false, false, true, false, false);
#else
  IndexInfo* info = makeIndexInfo(1, 1, HASH_AM_OID, NIL, NIL, false, false, true, false);
#endif
  info->ii_IndexAttrNumbers[0] = column;
  const FormData_pg_attribute* key = TupleDescAttr(RelationGetDescr(table), column - 1);
  Oid collation = key->attcollation;
  Oid operator_class = GetDefaultOpClass(key->atttypid, HASH_AM_OID);
  int16 option = 0;
  index_create(table, name, InvalidOid, InvalidOid, InvalidOid, InvalidOid, info,
               lappend(NIL, pstrdup(NameStr(key->attname))), HASH_AM_OID,
               table->rd_rel->reltablespace, &collation, &operator_class,
#if PG_VERSION_NUM >= 170000
               nullptr, &option, nullptr,  // no options for the class, and no statistics target
#else
               &option,
#endif
               0, 0, 0, true, true, nullptr);
}

void finish_tuple_descriptor([[maybe_unused]] TupleDesc descriptor) {
#if PG_VERSION_NUM >= 180000
  for (int i = 0; i < descriptor->natts; ++i) populate_compact_attribute(descriptor, i);
#endif
}

bool is_never_null(::Relation table, AttrNumber column) {
#if PG_VERSION_NUM >= 180000
  return TupleDescCompactAttr(RelationGetDescr(table), column - 1)->attnullability ==
         ATTNULLABLE_VALID;
#else
  return TupleDescAttr(RelationGetDescr(table), column - 1)->attnotnull;
#endif
}

bool enforces_uniqueness(const FormData_pg_index& index) {
  return index.indisunique && !index.indisexclusion && index.indimmediate && index.indisvalid;
}

// Unlike get_attgenerated, this allows for a partition that is not locked, and has been dropped.
[[maybe_unused]] static char generated_kind(Oid table, AttrNumber column) {
  HeapTuple row = SearchSysCache2(ATTNUM, ObjectIdGetDatum(table), Int16GetDatum(column));
  if (row == nullptr) return '\0';
  const char kind = reinterpret_cast<Form_pg_attribute>(GETSTRUCT(row))->attgenerated;
  ReleaseSysCache(row);
  return kind;
}

bool is_virtual_column([[maybe_unused]] Oid table, [[maybe_unused]] AttrNumber column) {
#if PG_VERSION_NUM >= 180000
  return column > 0 && generated_kind(table, column) == ATTRIBUTE_GENERATED_VIRTUAL;
#else
  return false;
#endif
}

// SET EXPRESSION deletes the column's row in pg_attrdef and makes another.
Oid generation_expression_id([[maybe_unused]] Oid table, [[maybe_unused]] AttrNumber column) {
#if PG_VERSION_NUM >= 170000
  if (generated_kind(table, column) != '\0') return GetAttrDefaultOid(table, column);
#endif
  return InvalidOid;
}

}  // namespace cqap::pg::compat
