// cqap_build, cqap_refresh, cqap_fold and cqap_drop.

#include <optional>
#include <string>

#include "pg/build/budget.h"
#include "pg/build/drop_locks.h"
#include "pg/build/fold.h"
#include "pg/build/refresh.h"
#include "pg/catalog/privileges.h"
#include "pg/catalog/source_tree.h"
#include "pg/catalog/typed_function.h"
#include "pg/request/status.h"
#include "pg/sql_function.h"
#include "pg/transaction.h"

extern "C" {
#include <catalog/dependency.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_publication.h>
#include <miscadmin.h>
#include <tcop/utility.h>
}

namespace cqap::pg {
namespace {

void require_writable(const char* function) {
  call([&] {
    PreventCommandIfReadOnly(function);
    PreventCommandIfParallelMode(function);
  });
}

template <typename Integer>
std::optional<Integer> optional_count(FunctionCallInfo fcinfo, int position, const char* name) {
  if (PG_ARGISNULL(position)) return std::nullopt;
  const auto value = static_cast<Integer>(PG_GETARG_DATUM(position));
  if (value < 1)
    raise(ERRCODE_INVALID_PARAMETER_VALUE,
          std::string(name) + " must be at least 1, not " + std::to_string(value));
  return value;
}

Datum result_row(FunctionCallInfo fcinfo, Oid definition) {
  TupleDesc columns = nullptr;
  call([&] { get_call_result_type(fcinfo, nullptr, &columns); });
  return status_row(definition, columns);
}

void warn_of_surprises(const Translation& translation) {
  if (!translation.has_core()) {
    report(NOTICE, "the index cannot make this query faster, so plain SQL will answer it",
           "No join in it is both narrowed by an equality with the request and more than a lookup "
           "by keys.");
  }
  if (translation.removes_duplicates()) {
    report(NOTICE, "the index returns each row once, though the query could return duplicates", "",
           "Write SELECT DISTINCT to say so.");
  }
  if (call([] { return GetAllTablesPublications(); }) != NIL) {
    report(WARNING, "a publication FOR ALL TABLES includes the tables of this cqap index",
           "Running subscriptions are not affected, but creating or refreshing one will fail.",
           "Publish FOR TABLES IN SCHEMA instead.");
  }
}

Datum build(FunctionCallInfo fcinfo, const std::string& budget) {
  require_writable("cqap_build()");
  const std::string written_name = text_argument(fcinfo, 0, "name");
  required_argument(fcinfo, 3, "batch_size");
  const IndexOptions options{text_argument(fcinfo, 1, "query"), budget,
                             optional_count<std::int32_t>(fcinfo, 3, "batch_size").value_or(1),
                             optional_count<std::int32_t>(fcinfo, 4, "batch_degree"),
                             optional_count<std::int64_t>(fcinfo, 5, "max_work")};
  // All that can be refused is refused before anything is created. Constructors do the checking.
  const WrittenBudget checked(budget);
  const NewName name = reserve_index_name(written_name);

  const AnalysedQuery analysed = analyse_query(options.query.c_str());
  const Translation translation(analysed);
  check_may_build(translation);
  const Builder refuses_large_queries(translation.definition(), translation.key_types());
  refuse_obstacle(read_source_tree(translation.sources(), ShareRowExclusiveLock));

  const Oid definition = create_definition(name.schema, name.name, analysed, options);
  run_as(GetUserId(),
         [&] { create_typed_function(name.schema, name.name, definition, analysed, translation); });
  refresh_index(definition);
  warn_of_surprises(translation);
  return result_row(fcinfo, definition);
}

Datum sql_build(FunctionCallInfo fcinfo) {
  return build(fcinfo, text_argument(fcinfo, 2, "budget"));
}

Datum sql_build_bytes(FunctionCallInfo fcinfo) {
  return build(fcinfo, std::to_string(DatumGetInt64(required_argument(fcinfo, 2, "budget"))));
}

Datum refresh(FunctionCallInfo fcinfo, const std::optional<std::string>& budget) {
  require_writable("cqap_refresh()");
  const Oid definition = lookup_index(text_argument(fcinfo, 0, "name"));
  check_owner(read_definition(definition));
  if (budget) const WrittenBudget checked(*budget);
  refresh_index(definition, budget);
  return result_row(fcinfo, definition);
}

Datum sql_refresh(FunctionCallInfo fcinfo) {
  return refresh(fcinfo,
                 PG_ARGISNULL(1) ? std::nullopt : std::optional(string_of(PG_GETARG_DATUM(1))));
}

Datum sql_refresh_bytes(FunctionCallInfo fcinfo) {
  return refresh(
      fcinfo, PG_ARGISNULL(1) ? std::nullopt : std::optional(std::to_string(PG_GETARG_INT64(1))));
}

Datum sql_fold(FunctionCallInfo fcinfo) {
  require_writable("cqap_fold()");
  const Oid definition = lookup_index(text_argument(fcinfo, 0, "name"));
  check_owner(read_definition(definition));
  PG_RETURN_INT64(fold_index(definition));
}

void drop_function(Oid function) {
  const ObjectAddress address{ProcedureRelationId, function, 0};
  call([&] { performDeletion(&address, DROP_RESTRICT, 0); });
}

Datum sql_drop(FunctionCallInfo fcinfo) {
  require_writable("cqap_drop()");
  const std::string name = text_argument(fcinfo, 0, "name");
  if (DatumGetBool(required_argument(fcinfo, 1, "if_exists")) && !find_index(name)) {
    report(NOTICE, "cqap index " + in_quotes(name) + " does not exist, skipping");
    PG_RETURN_VOID();
  }
  const Oid definition = lookup_index(name);
  check_owner(read_definition(definition));
  lock_for_drop({definition}, {});
  read_definition(definition);  // raises an error if it was dropped while we waited
  const std::optional<Function> typed = typed_function_of(definition);
  if (typed) drop_function(typed->oid);
  // It has gone with the typed function, unless the index was restored and never refreshed.
  if (find_definition(definition)) drop_function(definition);
  PG_RETURN_VOID();
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(build)
CQAP_SQL_FUNCTION(build_bytes)
CQAP_SQL_FUNCTION(refresh)
CQAP_SQL_FUNCTION(refresh_bytes)
CQAP_SQL_FUNCTION(fold)
CQAP_SQL_FUNCTION(drop)
