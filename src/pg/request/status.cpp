#include "pg/request/status.h"

#include <array>
#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "pg/catalog/typed_function.h"
#include "pg/request/open_index.h"
#include "pg/sql_function.h"
#include "pg/transaction.h"

extern "C" {
#include <access/xact.h>
#include <catalog/namespace.h>
#include <catalog/pg_type.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
#include <utils/timestamp.h>
}

namespace cqap::pg {
namespace {

// Looking at an index keeps no lock, and does not queue behind DDL. The index's own tables are
// locked for a moment whenever a refresh commits, which is worth a wait too short to notice. A
// source may stay locked for as long as a migration takes, so it gets the shortest lock_timeout.
constexpr std::chrono::milliseconds kWaitForOwnTables{500};
constexpr std::chrono::milliseconds kWaitForSources{1};

// The columns of cqap_indexes. Those before kReason are all that cqap_list returns, and all that
// the view has until the extension is updated from 1.0.
enum StatusColumn : std::uint8_t {
  kName,
  kSchema,
  kOwner,
  kQuery,
  kBudget,
  kState,
  kBudgetBytes,
  kStoredBytes,
  kStoredRows,
  kInputBytes,
  kInputRows,
  kWorkBound,
  kPendingChanges,
  kBuiltAt,
  kStoredTables,
  kInputTables,
  kReason,
  kStatusColumns,
};

struct Status {
  std::array<Datum, kStatusColumns> values{};
  std::array<bool, kStatusColumns> nulls{};

  Status() { nulls.fill(true); }
  void set(StatusColumn column, Datum value) {
    values[column] = value;
    nulls[column] = false;
  }
};

Datum name_datum(const char* name) {
  return call(
      [&] { return DirectFunctionCall1(namein, CStringGetDatum(name != nullptr ? name : "")); });
}

void describe_table(Oid table, StatusColumn bytes, StatusColumn list, Status& status) {
  status.set(bytes, Int64GetDatum(table != InvalidOid ? total_bytes(table) : 0));
  Datum element = ObjectIdGetDatum(table);
  status.set(
      list, call([&] {
        return PointerGetDatum(construct_array(&element, table != InvalidOid ? 1 : 0, REGCLASSOID,
                                               sizeof(Oid), true, TYPALIGN_INT));
      }));
}

void describe_generation(const StateRow& row, Status& status) {
  if (row.format != kFormatVersion) return;
  if (row.budget_bytes >= 0) status.set(kBudgetBytes, Int64GetDatum(row.budget_bytes));
  status.set(kStoredRows, Int64GetDatum(row.stored_rows));
  status.set(kInputRows, Int64GetDatum(row.input_rows));
  if (row.work_bound >= 0) status.set(kWorkBound, Int64GetDatum(row.work_bound));
  status.set(kBuiltAt, TimestampTzGetDatum(row.made_at));
}

// Runs `look` and releases its locks. Returns false if it met a lock that it could not get in time.
bool look_briefly(std::chrono::milliseconds lock_wait, const std::function<void()>& look) {
  ErrorData* error = try_and_roll_back(lock_wait, look);
  if (error != nullptr && error->sqlerrcode != ERRCODE_LOCK_NOT_AVAILABLE) throw PgError(error);
  return error == nullptr;
}

// Fills in what the index's own tables tell. The state that it returns has a generation only if
// `snapshot` sees one whose tables are still there.
IndexState describe_storage(Oid definition, Snapshot snapshot, Status& status) {
  const IndexTables tables = find_tables(definition);
  IndexState state;
  std::int64_t pending = 0;
  if (tables.exist()) {
    with_table(tables.state, AccessShareLock,
               [&](::Relation table) { state = read_state(RelationGetRelid(table), snapshot); });
    with_table(tables.log, AccessShareLock, [&](::Relation log) {
      pending = state.folds.changes + measure_log(log, snapshot).changes;
    });
  }
  const std::optional<BlockTables> blocks =
      state.generation ? find_block_tables(definition, *state.generation) : std::nullopt;
  if (!blocks) state.generation.reset();
  status.set(kPendingChanges, Int64GetDatum(pending));
  const auto [input, stored] = blocks.value_or(BlockTables{});
  describe_table(input, kInputBytes, kInputTables, status);
  describe_table(stored, kStoredBytes, kStoredTables, status);
  if (state.generation) describe_generation(*state.generation, status);
  return state;
}

// While a source is locked, its triggers cannot be examined, and `state` alone decides.
bool is_ready(Oid definition, const IndexState& state) {
  bool ready = state.generation && state.generation->format == kFormatVersion && !state.marked;
  if (ready) {
    look_briefly(kWaitForSources,
                 [&] { ready = open_index(definition)->catalog()->doubt(state).empty(); });
  }
  return ready;
}

// Describes the index under the active snapshot if that sees it, and otherwise as it is now.
Status status_of(const Function& typed, const IndexDefinition& definition) {
  Status status;
  status.set(kName, name_datum(typed.name.c_str()));
  status.set(kSchema, name_datum(call([&] { return get_namespace_name(typed.schema); })));
  status.set(kOwner, name_datum(call([&] { return GetUserNameFromId(definition.owner, true); })));
  status.set(kQuery, text_datum(definition.options.query));
  status.set(kBudget, text_datum(definition.options.budget));
  IndexState state;
  const bool has_storage = look_briefly(kWaitForOwnTables, [&] {
    state = describe_storage(definition.oid, GetActiveSnapshot(), status);
    if (state.generation) return;
    call([] { PushCopiedSnapshot(GetLatestSnapshot()); });
    state = describe_storage(definition.oid, GetActiveSnapshot(), status);
    call([] { PopActiveSnapshot(); });
  });
  if (has_storage)
    status.set(kState, text_datum(is_ready(definition.oid, state) ? "ready" : "needs_refresh"));
  return status;
}

// Why plain SQL would answer any request of the current user under the active snapshot. It is empty
// if the index would answer, or if the request would fail or wait instead.
std::string reason_for_plain_sql(Oid definition) {
  std::string reason;
  const auto find_reason = [&] {
    const std::shared_ptr<OpenIndex> index = open_index(definition);
    // This much is known to a role that may not make requests, such as one for monitoring.
    const std::shared_ptr<IndexCatalog> catalog = index->catalog();
    if (!catalog->tables().exist()) {
      reason = catalog->doubt({});
    } else if (try_lock_tables(catalog->tables())) {
      reason = catalog->doubt(read_state(catalog->tables().state, GetActiveSnapshot()));
    }
    if (reason.empty()) reason = index->route().reason;
  };
  // Only a real request starts the worker.
  try_and_roll_back(kWaitForSources,
                    [&] { with_setting("cqap.auto_refresh", "off", find_reason); });
  return reason;
}

Datum sql_reason(FunctionCallInfo fcinfo) {
  const std::optional<Oid> definition =
      find_index(call([&] { return get_namespace_oid(NameStr(*PG_GETARG_NAME(0)), true); }),
                 NameStr(*PG_GETARG_NAME(1)));
  const std::string reason = definition ? reason_for_plain_sql(*definition) : "";
  if (reason.empty()) PG_RETURN_NULL();
  return text_datum(reason);
}

Datum sql_list(FunctionCallInfo fcinfo) {
  RowStore store(fcinfo);
  for (const Oid definition : all_definitions()) {
    std::optional<Status> status;
    ErrorData* error = try_in_subtransaction([&] {
      const std::optional<Function> typed = typed_function_of(definition);
      const std::optional<IndexDefinition> found = find_definition(definition);
      if (typed && found) status = status_of(*typed, *found);
    });
    if (status) store.add(status->values.data(), status->nulls.data());
    // An index that was dropped meanwhile is no news, and one broken index must not hide the rest.
    if (error != nullptr && find_definition(definition)) {
      report(WARNING, "could not read cqap index " + in_quotes(index_name(definition)),
             error->message);
    }
  }
  return 0;
}

}  // namespace

Datum status_row(Oid definition, TupleDesc columns) {
  const std::optional<Function> typed = typed_function_of(definition);
  if (!typed || columns == nullptr || columns->natts > kStatusColumns)
    raise(ERRCODE_INTERNAL_ERROR, "could not describe the cqap index");
  call([] { PushCopiedSnapshot(GetLatestSnapshot()); });
  Status status = status_of(*typed, read_definition(definition));
  if (const std::string reason = reason_for_plain_sql(definition); !reason.empty())
    status.set(kReason, text_datum(reason));
  call([] { PopActiveSnapshot(); });
  return call([&] {
    return HeapTupleGetDatum(
        heap_form_tuple(BlessTupleDesc(columns), status.values.data(), status.nulls.data()));
  });
}

}  // namespace cqap::pg

CQAP_SQL_FUNCTION(list)
CQAP_SQL_FUNCTION(reason)
