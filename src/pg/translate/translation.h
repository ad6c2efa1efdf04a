#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "answer/index.h"
#include "pg/compat/permissions.h"
#include "pg/postgres.h"
#include "query/definition.h"

extern "C" {
#include <access/tupdesc.h>
#include <nodes/parsenodes.h>
}

// From the user's SQL to the core's Definition, and from the core's answers back to SQL rows.
// All functions here are called from C++ and report errors as exceptions.

namespace cqap::pg {

// A query after parse analysis and before rewriting, as pg_proc.prosqlbody would hold it.
struct AnalysedQuery {
  Query* query = nullptr;
  std::vector<Oid> parameter_types;
};

// Analyses one SELECT, inferring its parameters' types as PREPARE does. Errors point into `text`.
// The tree is in the current memory context.
AnalysedQuery analyse_query(const char* text);

// A table that the query reads, once however often the query names it.
struct Source {
  Oid table = InvalidOid;
  bool with_children = true;        // false under ONLY
  std::vector<AttrNumber> columns;  // all that encode_row needs, rising; may be empty
};

// One value for each of a row's columns, or of a request's parameters.
using Datums = std::span<const NullableDatum>;

// The rows of one answer, in the query's own columns and order.
class ResultRows {
 public:
  virtual ~ResultRows() = default;
  // Fills one row, allocating in the current memory context. Returns false at the end. Other
  // requests may run between calls. The Translation and the Index must still be alive.
  virtual bool next(Datum* values, bool* nulls) = 0;
  // The same for some rows of a query with one column. Returns how many it filled, 0 at the end.
  virtual std::size_t next_values(std::span<NullableDatum> values) {
    return next(&values[0].value, &values[0].isnull) ? 1 : 0;
  }
};

// Owns a memory context under TopMemoryContext. It describes the catalogs as they were when it was
// made: the owner drops it when one of `relations()` or `row_types()`, or any function, type or
// operator, changes.
class Translation {
 public:
  // Expands views and takes AccessShareLock on all that the query reads. Checks no privilege and
  // applies no row security. Refuses what is not supported by throwing kUnsupported.
  explicit Translation(const AnalysedQuery& analysed);
  ~Translation();  // only queues its PostgreSQL resources, for the next constructor to free

  const Definition& definition() const;
  KeyTypes key_types() const;
  const std::vector<Source>& sources() const;
  // Changes if stored data made under the old value could be wrong now, as when a view or a
  // function in a filter is replaced. Renaming leaves it alone.
  std::uint64_t fingerprint() const;

  // Every table and view that the query reads, those outside the index's part too.
  const std::vector<Oid>& relations() const;
  // The relations behind the composite types on which the fingerprint depends. None is locked.
  const std::vector<Oid>& row_types() const;
  // The entries of those relations, with the privileges that the query itself needs on them.
  const compat::RangeTable& range_table() const;
  // The functions that the query would call, on which the caller needs EXECUTE.
  const std::vector<Oid>& functions() const;

  TupleDesc result_columns() const;
  bool returns_one_value() const;   // EXISTS, or a lone count without GROUP BY
  bool removes_duplicates() const;  // the query as written could return a row twice
  // For cqap_plan: what PostgreSQL evaluates on the index's output, outside the bound on work.
  std::vector<std::string> describe_finish() const;

  // A new copy, not yet rewritten, of a query that gives the contract's answer by plain SQL.
  Query* plain_query() const;

  // Passes to `emit` each row of a core relation that one row of a source gives. `row` has the
  // source's `columns`, which may be toasted. This runs the query's filters, so users' code.
  using RowSink = std::function<void(int relation, std::span<const Value> row)>;
  void encode_row(std::size_t source, Datums row, const RowSink& emit);
  // Whether some values could make encode_row raise an error.
  bool can_fail_on_a_row() const;

  // Writes one Value for each of definition().arguments. They may point into `parameters`
  // and into the current memory context.
  void encode_arguments(Datums parameters, Value* out);
  // The way back, for cqap_check. A parameter that is not itself an argument of the index is NULL.
  void decode_arguments(std::span<const Value> arguments, NullableDatum* parameters);

  // AnswerOptions::first_rows for this request.
  std::size_t rows_needed(Datums parameters);
  // Turns the core's answer into the query's. `finish_value` is for returns_one_value().
  // `answer` must outlive the rows. Either may run the executor, under the active snapshot.
  NullableDatum finish_value(Index& index, const Answer& answer, Datums parameters);
  std::unique_ptr<ResultRows> finish_rows(Index& index, const Answer& answer, Datums parameters);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cqap::pg
