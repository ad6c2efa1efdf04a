#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "pg/postgres.h"
#include "store/block.h"

// The tables of an index. They are logged heap tables in pg_catalog, where neither pg_dump nor
// pg_upgrade looks, and belong to the bootstrap superuser, so that no other role can touch them.
// They are found by name, and go when their definition goes.

namespace cqap::pg {

struct IndexTables {
  Oid state = InvalidOid;
  Oid log = InvalidOid;

  bool exist() const { return state != InvalidOid && log != InvalidOid; }
};

// None exist after a restore.
IndexTables find_tables(Oid definition);
IndexTables create_tables(Oid definition);

std::string block_table_name(Oid definition, std::int64_t generation, Area area);
std::string layer_table_name(Oid definition, std::int64_t generation);
Oid find_table(const std::string& name);

struct ColumnSpec {
  const char* name;
  Oid type;
  bool in_line = false;  // never compressed or moved to a TOAST table
  bool sliced = false;   // never compressed, so that a slice of it can be fetched
};
// In the tablespace of the index's other tables, else the default one.
Oid create_table(Oid definition, const std::string& name,
                 std::initializer_list<ColumnSpec> columns);

// Tells the planner's statistics, by which a hash index is sized, how large a new table is.
void record_table_size(Oid table, std::uint32_t pages, std::uint32_t rows);

struct GenerationTable {
  Oid table = InvalidOid;
  std::int64_t generation = 0;
};
// The tables of blocks and of layers of all generations that have not been dropped.
std::vector<GenerationTable> generation_tables(Oid definition);

// pg_total_relation_size, or 0 if the table is gone.
std::int64_t total_bytes(Oid table);

// Makes the room of deleted rows usable again, unless a vacuum is doing so already.
void reclaim_space(Oid table);

// Takes the locks for reading an index's state table and log, unless that would mean waiting.
bool try_lock_tables(const IndexTables& tables);

}  // namespace cqap::pg
