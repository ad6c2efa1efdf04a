#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "harness/connection.h"
#include "harness/requests.h"
#include "harness/run.h"

namespace cqap::bench {

// An application that changes a table, with cqap.auto_refresh on. Half of its changes delete a
// random row, and half insert a new one whose columns come from two random rows. No row is changed
// twice. The caller must Run::forget the table afterwards, which has the changes undone.
class Writer {
 public:
  // Draws all `count` changes. Throws if the table is too small for so many.
  Writer(Run& run, const std::string& table, std::size_t count);

  // Makes them at `rate` changes a second, ten in a transaction, or as fast as it can if that is
  // too many. Returns the seconds taken.
  double write(double rate);

  std::size_t changes() const { return deleted_.size() + inserted_.size(); }
  // The WAL of the heap and the B-trees, which the writes would have cost with no cqap index too.
  std::int64_t own_wal_bytes() const { return own_wal_bytes_; }

 private:
  void draw_changes(const Edges& edges, std::size_t each, Random& random);
  void commit(const std::string& statement, const Requests& rows);

  std::string table_;
  Requests deleted_;
  Requests inserted_;
  Connection connection_;
  std::int64_t own_wal_bytes_ = 0;
};

}  // namespace cqap::bench
