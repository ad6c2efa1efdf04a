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

struct LeafColumn {
  AttrNumber number = 0;
  Oid type = InvalidOid;
};

// A table that holds rows of a source: the source itself, a partition or a child.
struct Leaf {
  Oid table = InvalidOid;
  std::size_t source = 0;
  std::vector<LeafColumn> columns;  // the source's, as this table numbers them
};

// The sources of a query, with their partitions and children as they are now.
struct SourceTree {
  std::vector<Leaf> leaves;
  std::vector<Oid> tables;  // those without storage too; each once
  // What keeps changes to these tables from being followed, if anything does.
  std::string obstacle;
};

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

// Of the main forks.
std::uint64_t heap_bytes(const SourceTree& tree);

std::string relation_name(Oid relation);

}  // namespace cqap::pg
