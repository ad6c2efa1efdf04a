#pragma once

#include <cstddef>
#include <span>

#include "pg/postgres.h"

namespace cqap::pg {

// One value for each of a row's columns, or of a request's parameters.
using Datums = std::span<const NullableDatum>;

// The rows of one answer, in the query's own columns and order. They live in the memory context
// that was current when the request was made.
class ResultRows {
 public:
  virtual ~ResultRows() = default;

  // Fills one row, allocating in the current memory context. Returns false at the end. The values
  // last until the next call. Other requests may run between calls.
  virtual bool next(Datum* values, bool* nulls) = 0;
  // The same for some rows of a query with one column. Returns how many it filled, 0 at the end.
  virtual std::size_t next_values(std::span<NullableDatum> values) {
    return next(&values[0].value, &values[0].isnull) ? 1 : 0;
  }
  // Releases what it holds of PostgreSQL's. This must be called, unless there has been an error, in
  // which case the rollback does so.
  virtual void close() {}
};

}  // namespace cqap::pg
