#include "pg/catalog/source_tree.h"

#include <algorithm>
#include <set>

#include "pg/compat/catalogs.h"
#include "pg/sql_function.h"

extern "C" {
#include <access/htup_details.h>
#include <access/table.h>
#include <catalog/catalog.h>
#include <catalog/pg_am.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <storage/bufmgr.h>
#include <storage/lmgr.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

struct TableFacts {
  char kind;
  char persistence;
  Oid access_method;
};

TableFacts facts_of(Oid table) {
  return call([&] {
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
    if (tuple == nullptr) elog(ERROR, "cache lookup failed for relation %u", table);
    const auto* row = reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple));
    const TableFacts facts{row->relkind, row->relpersistence, row->relam};
    ReleaseSysCache(tuple);
    return facts;
  });
}

const char* obstacle_in(Oid table, const TableFacts& facts) {
  if (facts.kind == RELKIND_PARTITIONED_TABLE) return nullptr;
  if (facts.kind == RELKIND_FOREIGN_TABLE) return "foreign table";
  if (facts.kind != RELKIND_RELATION) return "relation";
  if (facts.persistence == RELPERSISTENCE_UNLOGGED) return "unlogged table";
  if (facts.persistence == RELPERSISTENCE_TEMP) return "temporary table";
  if (facts.access_method != HEAP_TABLE_AM_OID) return "the access method of table";
  return IsCatalogRelationOid(table) ? "system catalog" : nullptr;
}

// The source first, and each of its descendants once.
std::vector<Oid> family_of(const Source& source, LOCKMODE lock, SourceTree& tree) {
  call([&] { LockRelationOid(source.table, lock); });
  std::vector<Oid> family{source.table};
  std::set<Oid> seen;
  for (std::size_t next = 0; source.with_children && next < family.size(); ++next) {
    bool detaching = false;
    const List* children = call([&] {
      return find_inheritance_children_extended(family[next], true, lock, &detaching, nullptr);
    });
    if (detaching)
      tree.obstacle =
          "an unfinished DETACH PARTITION on table " + in_quotes(relation_name(family[next]));
    for (int i = 0; i < list_length(children); ++i) {
      if (seen.insert(list_nth_oid(children, i)).second)
        family.push_back(list_nth_oid(children, i));
    }
  }
  return family;
}

std::vector<LeafColumn> columns_in(Oid table, const Source& source) {
  std::vector<LeafColumn> columns;
  columns.reserve(source.columns.size());
  for (const AttrNumber column : source.columns) {
    columns.push_back(call([&] {
      const AttrNumber number = table == source.table
                                    ? column
                                    : get_attnum(table, get_attname(source.table, column, false));
      return LeafColumn{number, get_atttype(table, number)};
    }));
  }
  return columns;
}

// Translation replaces virtual columns by their expressions. One that it left would read as NULL.
bool reads_virtual_column(const Leaf& leaf) {
  return std::ranges::any_of(leaf.columns, [&](const LeafColumn& column) {
    return call([&] { return compat::is_virtual_column(leaf.table, column.number); });
  });
}

}  // namespace

SourceTree read_source_tree(const std::vector<Source>& sources, LOCKMODE lock) {
  SourceTree tree;
  std::set<Oid> seen;
  for (std::size_t source = 0; source < sources.size(); ++source) {
    for (const Oid table : family_of(sources[source], lock, tree)) {
      if (seen.insert(table).second) tree.tables.push_back(table);
      const TableFacts facts = facts_of(table);
      if (const char* obstacle = obstacle_in(table, facts)) {
        tree.obstacle = obstacle + (" " + in_quotes(relation_name(table)));
      } else if (facts.kind == RELKIND_RELATION) {
        tree.leaves.push_back({table, source, columns_in(table, sources[source])});
        if (reads_virtual_column(tree.leaves.back()))
          tree.obstacle = "this use of a virtual column of " + in_quotes(relation_name(table));
      }
    }
  }
  return tree;
}

void refuse_obstacle(const SourceTree& tree) {
  if (tree.obstacle.empty()) return;
  raise(ERRCODE_FEATURE_NOT_SUPPORTED, "cqap does not support " + tree.obstacle,
        "An index must learn of every change to the rows that its query reads.");
}

std::uint64_t heap_bytes(const SourceTree& tree) {
  std::set<Oid> seen;
  std::uint64_t pages = 0;
  for (const Leaf& leaf : tree.leaves) {
    if (!seen.insert(leaf.table).second) continue;
    call([&] {
      ::Relation table = table_open(leaf.table, NoLock);
      pages += RelationGetNumberOfBlocks(table);
      table_close(table, NoLock);
    });
  }
  return pages * BLCKSZ;
}

std::string relation_name(Oid relation) {
  const char* name = call([&] { return get_rel_name(relation); });
  return name != nullptr ? name : std::to_string(relation);
}

}  // namespace cqap::pg
