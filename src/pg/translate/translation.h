#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "answer/index.h"
#include "pg/compat/permissions.h"
#include "pg/translate/result_rows.h"
#include "query/definition.h"

extern "C" {
#include <access/tupdesc.h>
#include <nodes/parsenodes.h>
}

// From the user's SQL to the Definition of its cores, and from their answers back to SQL rows.
// All functions here are called from C++ and report errors as exceptions.

namespace cqap::pg {

namespace query {
struct CoreQuery;
struct Layout;
class Rim;
}  // namespace query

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
  // Whether a function that the fingerprint covers has been altered since, which no lock prevents.
  // Rows that were encoded in the meantime must not be kept: the fingerprint would vouch for them
  // again if the function were put back.
  bool has_altered_function() const;

  // Every table and view that the query reads, those outside the index's part too.
  const std::vector<Oid>& relations() const;
  // The relations behind the composite types on which the fingerprint depends. None is locked.
  const std::vector<Oid>& row_types() const;
  // The entries of those relations, with the privileges that the query itself needs on them.
  const compat::RangeTable& range_table() const;
  // The functions that the query would call, on which the caller needs EXECUTE.
  const std::vector<Oid>& functions() const;

  TupleDesc result_columns() const;
  bool returns_one_value() const;   // EXISTS, or a lone aggregate without GROUP BY
  bool removes_duplicates() const;  // the query as written could return a row twice
  // The query without its duplicates, and with its views expanded.
  const Query* statement() const;

  // If not, no join in the query is worth indexing, and plain SQL answers every request.
  bool has_core() const { return !definition().cores.empty(); }
  // Whether the index can promise a bound on work: it has a core, and none is recursive.
  bool has_bound() const;
  const std::vector<query::CoreQuery>& cores() const;
  const query::Layout& layout() const;
  // Gives the statement's rows from the answers of the cores.
  query::Rim& rim();

  // Passes to `emit` each row of a core relation that one row of a source gives. `row` has the
  // source's `columns`, which may be toasted. This runs the query's filters, so users' code.
  using RowSink = std::function<void(int relation, std::span<const Value> row)>;
  void encode_row(std::size_t source, Datums row, const RowSink& emit);
  // Whether some values could make encode_row raise an error.
  bool can_fail_on_a_row() const;

  // For cqap_check: the parameters that would give these arguments, one for each of the
  // definition's. A parameter that is not itself an argument is NULL.
  void decode_arguments(std::span<const Value> arguments, NullableDatum* parameters);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cqap::pg
