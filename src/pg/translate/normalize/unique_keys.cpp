#include "pg/translate/normalize/unique_keys.h"

#include "pg/compat/catalogs.h"
#include "pg/translate/tree.h"

extern "C" {
#include <access/genam.h>
#include <access/table.h>
#include <catalog/pg_am.h>
#include <catalog/pg_inherits.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
}

namespace cqap::pg::query {
namespace {

// Runs inside the fence. NIL unless the index enforces a key.
List* key_of(Relation table, Relation index, bool nullable) {
  const FormData_pg_index* form = index->rd_index;
  if (!compat::enforces_uniqueness(*form) || RelationGetIndexPredicate(index) != NIL) {
    return NIL;
  }
  List* columns = NIL;
  for (int i = 0; i < form->indnkeyatts; ++i) {
    const AttrNumber number = form->indkey.values[i];
    if (number <= 0) return NIL;
    const FormData_pg_attribute* column = TupleDescAttr(RelationGetDescr(table), number - 1);
    const Oid equality = default_equality(column->atttypid);
    if (!(nullable || compat::is_never_null(table, number)) ||
        index->rd_indcollation[i] != column->attcollation ||
        !op_in_opfamily(equality, index->rd_opfamily[i])) {
      return NIL;
    }
    columns = lappend_int(columns, number);
  }
  return columns;
}

}  // namespace

std::vector<UniqueIndex> unique_indexes(Oid table_id, bool with_children, bool nullable) {
  std::vector<UniqueIndex> found;
  Relation table = fenced(table_open, table_id, NoLock);
  // An index of a parent says nothing about the rows of its children, unless they are partitions.
  const bool covers_rows = !with_children || table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
                           fenced(find_inheritance_children, table_id, NoLock) == NIL;
  const List* indexes = covers_rows ? fenced(RelationGetIndexList, table) : NIL;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = fenced(index_open, list_nth_oid(indexes, i), AccessShareLock);
    if (const List* key = fenced(key_of, table, index, nullable)) {
      UniqueIndex& unique = found.emplace_back();
      unique.oid = RelationGetRelid(index);
      for (int j = 0; j < list_length(key); ++j) unique.columns.push_back(list_nth_int(key, j));
      unique.is_usable = index->rd_rel->relam == BTREE_AM_OID && !index->rd_index->indcheckxmin;
    }
    fenced(index_close, index, AccessShareLock);
  }
  fenced(table_close, table, NoLock);
  return found;
}

std::vector<std::vector<AttrNumber>> unique_keys(Oid table, bool with_children, bool nullable) {
  std::vector<std::vector<AttrNumber>> keys;
  for (const UniqueIndex& index : unique_indexes(table, with_children, nullable))
    keys.push_back(index.columns);
  return keys;
}

}  // namespace cqap::pg::query
