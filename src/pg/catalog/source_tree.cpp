#include "pg/catalog/source_tree.h"

#include <algorithm>
#include <optional>
#include <set>

#include "pg/compat/catalogs.h"
#include "pg/sql_function.h"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/stratnum.h>
#include <access/table.h>
#include <catalog/catalog.h>
#include <catalog/pg_am.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_namespace.h>
#include <storage/bufmgr.h>
#include <storage/lmgr.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/snapmgr.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

struct TableFacts {
  char kind;
  char persistence;
  Oid access_method;
};

// Empty if the table has been dropped.
std::optional<TableFacts> facts_of(Oid table) {
  return call([&]() -> std::optional<TableFacts> {
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
    if (tuple == nullptr) return std::nullopt;
    const auto* row = reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple));
    const TableFacts facts{row->relkind, row->relpersistence, row->relam};
    ReleaseSysCache(tuple);
    return facts;
  });
}

// Citus keeps a table's rows in shards, and leaves the table itself as an empty heap. It lists such
// tables in a catalog of its own, and invalidates a table's relcache entry when it adds one.
std::set<Oid> citus_tables() {
  std::set<Oid> tables;
  call([&] {
    const Oid list = get_relname_relid("pg_dist_partition", PG_CATALOG_NAMESPACE);
    const AttrNumber column = get_attnum(list, "logicalrelid");
    if (column == InvalidAttrNumber) return;
    ::Relation catalog = table_open(list, AccessShareLock);
    SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, SnapshotSelf, 0, nullptr);
    while (HeapTuple row = systable_getnext(scan)) {
      bool null = false;
      tables.insert(DatumGetObjectId(heap_getattr(row, column, RelationGetDescr(catalog), &null)));
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
  });
  return tables;
}

// What to call a table whose changes cqap cannot follow, in an error. Null for any other.
const char* obstacle_in(Oid table, const TableFacts& facts, const std::set<Oid>& distributed) {
  if (distributed.contains(table)) return "Citus table";
  if (facts.kind == RELKIND_PARTITIONED_TABLE) return nullptr;
  if (facts.kind == RELKIND_FOREIGN_TABLE) return "foreign table";
  if (facts.kind != RELKIND_RELATION) return "relation";
  if (facts.persistence == RELPERSISTENCE_UNLOGGED) return "unlogged table";
  if (facts.persistence == RELPERSISTENCE_TEMP) return "temporary table";
  if (facts.access_method != HEAP_TABLE_AM_OID) return "the access method of table";
  return IsCatalogRelationOid(table) ? "system catalog" : nullptr;
}

// Lists `top` first, and then each of its descendants once.
std::vector<Oid> family_of(Oid top, LOCKMODE lock, std::string& obstacle) {
  std::vector<Oid> family{top};
  std::set<Oid> seen;
  for (std::size_t next = 0; next < family.size(); ++next) {
    // The search below would raise an error for a table that is gone.
    if (!facts_of(family[next])) continue;
    bool detaching = false;
    const List* children = call([&] {
      return find_inheritance_children_extended(family[next], true, lock, &detaching, nullptr);
    });
    if (detaching)
      obstacle =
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

// Adds `tables`, which hold rows of the source numbered `source`, to the tree.
void add_tables(const std::vector<Oid>& tables, const std::vector<Source>& sources,
                std::size_t source, SourceTree& tree) {
  const std::set<Oid> distributed = citus_tables();
  for (const Oid table : tables) {
    tree.tables.push_back(table);
    const std::optional<TableFacts> facts = facts_of(table);
    if (!facts) continue;
    if (const char* obstacle = obstacle_in(table, *facts, distributed)) {
      tree.obstacle = obstacle + (" " + in_quotes(relation_name(table)));
    } else if (facts->kind == RELKIND_RELATION) {
      tree.leaves.push_back({table, source, columns_in(table, sources[source])});
      if (reads_virtual_column(tree.leaves.back()))
        tree.obstacle = "this use of a virtual column of " + in_quotes(relation_name(table));
    }
  }
}

}  // namespace

SourceTree read_source_tree(const std::vector<Source>& sources, LOCKMODE lock) {
  SourceTree tree;
  for (std::size_t source = 0; source < sources.size(); ++source) {
    const Oid top = sources[source].table;
    if (lock != NoLock) call([&] { LockRelationOid(top, lock); });
    add_tables(
        sources[source].with_children ? family_of(top, lock, tree.obstacle) : std::vector{top},
        sources, source, tree);
  }
  std::set<Oid> seen;
  std::erase_if(tree.tables, [&](Oid table) { return !seen.insert(table).second; });
  return tree;
}

std::vector<Oid> ancestors_of(Oid table) {
  std::vector<Oid> line{table};
  call([&] {
    ::Relation catalog = table_open(InheritsRelationId, AccessShareLock);
    for (std::size_t next = 0; next < line.size(); ++next) {
      ScanKeyData key;
      ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
                  ObjectIdGetDatum(line[next]));
      SysScanDesc scan =
          systable_beginscan(catalog, InheritsRelidSeqnoIndexId, true, nullptr, 1, &key);
      while (HeapTuple row = systable_getnext(scan)) {
        const Oid parent = reinterpret_cast<Form_pg_inherits>(GETSTRUCT(row))->inhparent;
        if (std::ranges::find(line, parent) == line.end()) line.push_back(parent);
      }
      systable_endscan(scan);
    }
    table_close(catalog, AccessShareLock);
  });
  line.erase(line.begin());
  return line;
}

std::vector<Leaf> leaves_under(Oid child, const std::vector<Source>& sources) {
  const std::vector<Oid> ancestors = ancestors_of(child);
  SourceTree tree;
  for (std::size_t source = 0; source < sources.size(); ++source) {
    if (sources[source].with_children &&
        std::ranges::find(ancestors, sources[source].table) != ancestors.end())
      add_tables(family_of(child, NoLock, tree.obstacle), sources, source, tree);
  }
  return tree.leaves;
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
