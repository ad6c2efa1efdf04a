#pragma once

#include <cstdint>
#include <vector>

#include "pg/catalog/source_tree.h"

// A row is logged by an AFTER trigger, and so only when its statement ends. Until then, code that
// the statement calls can see the row in its table but not in the log. This module tells when the
// log lags in that way.
//
// PostgreSQL's queue of trigger events cannot tell us. It offers only a walk over all its events,
// which does not distinguish ours from a deferred foreign key's, and it learns of a row only after
// other triggers' WHEN clauses have run. So we compare two counts instead: of the rows that the
// transaction has changed in a table, which the heap keeps for the statistics, and of the rows for
// which our trigger has fired.

namespace cqap::pg {

// How many rows one trigger has captured in this transaction. Like the heap's own count, it leaves
// out the subtransactions that were rolled back.
class CaptureCount {
 public:
  void add_row();
  // For a new trigger, which is not answerable for the rows that were changed before it was made.
  void start_at(std::int64_t rows);
  bool equals(std::int64_t rows);

 private:
  struct Total {
    TransactionId as_of;  // the subtransaction that last added to it
    std::int64_t rows;
  };
  std::int64_t current_total();
  void set_total(std::int64_t rows);

  std::vector<Total> totals_;  // running totals, oldest first
  bool comparable_ = true;     // false once a row was captured that the heap may not have counted
};

// The count for an index's row trigger on `table`. It lasts until the transaction ends.
CaptureCount& capture_count(Oid definition, Oid table, std::size_t source);

// Call this when the row trigger of `leaf` has just been made.
void start_counting(Oid definition, const Leaf& leaf);

// Whether this transaction may have changed rows of `leaf` for which the index's triggers have yet
// to fire. It takes no lock, and its time does not depend on how much the transaction has done.
bool log_may_lag(Oid definition, const Leaf& leaf);

}  // namespace cqap::pg
