#include "pg/translate/contract/unique_keys.h"

#include "pg/compat/catalogs.h"
#include "pg/translate/tree.h"

extern "C" {
#include <access/genam.h>
#include <access/table.h>
#include <catalog/pg_inherits.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

// Runs inside the fence. NIL unless the index enforces a key.
List* key_of(Relation table, Relation index) {
  const FormData_pg_index* form = index->rd_index;
  if (!compat::enforces_uniqueness(*form) || RelationGetIndexPredicate(index) != NIL) {
    return NIL;
  }
  List* columns = NIL;
  for (int i = 0; i < form->indnkeyatts; ++i) {
    const AttrNumber number = form->indkey.values[i];
    if (number <= 0) return NIL;
    const FormData_pg_attribute* column = TupleDescAttr(RelationGetDescr(table), number - 1);
    const Oid equality = lookup_type_cache(column->atttypid, TYPECACHE_EQ_OPR)->eq_opr;
    if (!compat::is_never_null(table, number) ||
        index->rd_indcollation[i] != column->attcollation ||
        !op_in_opfamily(equality, index->rd_opfamily[i])) {
      return NIL;
    }
    columns = lappend_int(columns, number);
  }
  return columns;
}

// Runs inside the fence.
List* keys_of(Oid table_id, bool with_children) {
  Relation table = table_open(table_id, NoLock);
  List* keys = NIL;
  // An index of a parent says nothing about the rows of its children, unless they are partitions.
  if (!with_children || table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
      find_inheritance_children(table_id, NoLock) == NIL) {
    const List* indexes = RelationGetIndexList(table);
    for (int i = 0; i < list_length(indexes); ++i) {
      Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
      if (List* key = key_of(table, index)) keys = lappend(keys, key);
      index_close(index, AccessShareLock);
    }
  }
  table_close(table, NoLock);
  return keys;
}

}  // namespace

std::vector<std::vector<AttrNumber>> unique_keys(Oid table, bool with_children) {
  std::vector<std::vector<AttrNumber>> keys;
  for (const List* columns : items_of<List>(fenced(keys_of, table, with_children))) {
    auto& key = keys.emplace_back();
    for (int i = 0; i < list_length(columns); ++i) key.push_back(list_nth_int(columns, i));
  }
  return keys;
}

}  // namespace cqap::pg::query
