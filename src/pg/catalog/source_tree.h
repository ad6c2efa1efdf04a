#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "pg/translate/translation.h"

extern "C" {
#include <storage/lockdefs.h>
}

namespace cqap::pg {

// A column that the query uses. Its number can differ between a parent and its partitions.
struct LeafColumn {
  AttrNumber number = 0;
  Oid type = InvalidOid;
};

// A table that holds rows of a source: the source itself, a partition or a child.
struct Leaf {
  Oid table = InvalidOid;
  std::size_t source = 0;           // an index into Translation::sources()
  std::vector<LeafColumn> columns;  // in the order of Source::columns
};

// The sources of a query, with their partitions and children as they are now.
struct SourceTree {
  std::vector<Leaf> leaves;
  std::vector<Oid> tables;  // the leaves and the partitioned tables, each once
  // Names a table whose changes cqap cannot follow, as in `foreign table "posts"`, or is empty.
  std::string obstacle;
};

// Finds the leaves, and locks each table in mode `lock`.
// With NoLock, a table that is dropped meanwhile is left out, and the result is good only while a
// CatalogWatch on its tables has not fired.
SourceTree read_source_tree(const std::vector<Source>& sources, LOCKMODE lock);

// The parents of a partition or child table, their parents, and so on. It takes no lock on them.
std::vector<Oid> ancestors_of(Oid table);

// The leaves that `child` and its descendants contribute to those of `sources` that it inherits
// from. It takes no lock, and leaves out the tables that cqap cannot follow.
std::vector<Leaf> leaves_under(Oid child, const std::vector<Source>& sources);

// Raises 0A000 if there is an obstacle.
void refuse_obstacle(const SourceTree& tree);

// The size of the leaves' main forks. The caller must have locked them.
std::uint64_t heap_bytes(const SourceTree& tree);

// The name of a relation, or its OID if it has been dropped.
std::string relation_name(Oid relation);

}  // namespace cqap::pg
