#pragma once

#include <string>
#include <vector>

#include "pg/translate/rim/core_scan.h"

namespace cqap::pg::query {

// Adds the scan of a core to a level's range table, a column at a time. The scan may be wrapped in
// a subquery. An *inner* expression belongs to the query in which the scan stands, which is then
// that subquery.
class ScanBuilder {
 public:
  ScanBuilder(Query* level, bool wrapped);

  CoreScan& scan() { return scan_; }
  // Of the scan or its wrapper, in the level's range table.
  int index() const { return index_; }
  // Null if the scan is not wrapped.
  Query* wrapper() const { return wrapper_; }

  Node* inner_column(const ScanColumn& column, Oid collation, const std::string& name);
  // An inner expression as one of the level.
  Node* exported(Node* inner);
  Node* column(const ScanColumn& column, Oid collation, const std::string& name) {
    return exported(inner_column(column, collation, name));
  }
  // The same for a bigint that needs nothing but its kind.
  Node* inner_number(ScanColumn::Kind kind, const std::string& name);

  // Completes the entry, and appends the scan to the statement's. `limit` and `offset` may be null.
  void finish(Query* level, const std::vector<CoreQuery>& cores, int core, Node* limit,
              Node* offset, std::vector<CoreScan>& scans);

 private:
  int index_;
  Query* wrapper_ = nullptr;
  Query* columns_;  // only holds a target list
  CoreScan scan_;
};

}  // namespace cqap::pg::query
