#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "pg/catalog/watch.h"
#include "pg/storage/change_log.h"
#include "pg/storage/tables.h"

namespace cqap::pg {

// This process's writes to the log of one index, and its part in keeping that log bounded. Now and
// then a writer takes a census of the log. It asks for a fold or a refresh if one is due, and
// leaves a marker if the log is overfull, after which writers stop logging. See "Bounding the log"
// in ../README.md.
class LogWriter {
 public:
  explicit LogWriter(Oid definition);

  // Returns false if a marker already stands for whatever this transaction changes. Only if it has
  // returned true may `append` and `mark` be called.
  bool wants_changes();
  void append(const Change& change, CommandId command);
  // Records that rows have changed in a way that the log cannot tell.
  void mark();
  // Serializable readers hold a predicate lock on the log in place of one on each partition, so a
  // change that is not appended must still count as a write to the log.
  void report_conflicts() const;

 private:
  void reload();
  bool wait_for_tables();
  bool is_covered_by_marker() const;
  void take_census(::Relation log);

  Oid definition_;
  std::unique_ptr<CatalogWatch> watch_;  // null until loaded
  IndexTables tables_;
  std::int64_t source_rows_ = 0;
  bool maybe_marked_ = false;     // while this is false, writing needs no look at the state table
  std::uint64_t decided_in_ = 0;  // the transaction epoch of `covered_`
  bool covered_ = false;          // by a marker, so that this transaction need not log
  std::size_t bytes_since_census_;
};

// This process's writer for an index.
std::shared_ptr<LogWriter> log_writer(Oid definition);

}  // namespace cqap::pg
