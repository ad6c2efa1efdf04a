// The SQL functions that answer one request.

#include <array>
#include <string>

#include "pg/request/call_site.h"
#include "pg/sql_function.h"

extern "C" {
#include <access/xact.h>
#include <executor/executor.h>
#include <storage/lmgr.h>
#include <utils/fmgrprotos.h>
}

namespace cqap::pg {
namespace {

// For cqap_value and cqap_column, whose second argument gives the type of the result.
void bind_one_column(CallSite& site, FunctionCallInfo fcinfo, const Route& route) {
  site.bind(route, [&] {
    TupleDesc columns = route.catalog->result_columns();
    const Oid wanted = call([&] { return get_fn_expr_rettype(fcinfo->flinfo); });
    if (columns->natts != 1 || TupleDescAttr(columns, 0)->atttypid != wanted) {
      raise(ERRCODE_DATATYPE_MISMATCH,
            "the cqap index does not return one column of type " + type_name(wanted));
    }
    site.bind_arguments(fcinfo, 2, *route.catalog);
  });
}

Datum sql_value(FunctionCallInfo fcinfo) {
  CallSite& site = CallSite::of(fcinfo);
  Route route = site.index_defined(fcinfo).route();
  bind_one_column(site, fcinfo, route);
  const NullableDatum value = site.requester.value(route, site.parameters(fcinfo));
  fcinfo->isnull = value.isnull;
  return value.value;
}

Datum store_answer(CallSite& site, FunctionCallInfo fcinfo, Route& route) {
  TupleDesc listed = set_result_of(fcinfo)->expectedDesc;
  RowStore store(fcinfo, listed != nullptr ? listed : route.catalog->result_columns());
  site.requester.run(route, site.parameters(fcinfo),
                     [&](Datum* values, bool* nulls) { store.add(values, nulls); });
  return 0;
}

Datum answer_with_column_list(CallSite& site, FunctionCallInfo fcinfo, OpenIndex& index) {
  Route route = index.route();
  site.bind(route, [&] {
    site.bind_arguments(fcinfo, 1, *route.catalog);
    check_column_list(fcinfo, route.catalog->result_columns());
  });
  return store_answer(site, fcinfo, route);
}

Datum sql_rows(FunctionCallInfo fcinfo) {
  CallSite& site = CallSite::of(fcinfo);
  return answer_with_column_list(site, fcinfo, site.index_defined(fcinfo));
}

Datum sql_answer(FunctionCallInfo fcinfo) {
  CallSite& site = CallSite::of(fcinfo);
  return answer_with_column_list(site, fcinfo, site.index_named(fcinfo));
}

void end_stream(CallSite::Stream& stream) {
  if (const std::unique_ptr<ResultRows> rows = std::move(stream.rows)) rows->close();
}

// Called by the executor when it rescans or ends, perhaps before the last row.
void abandon_stream(Datum argument) {
  auto* stream = reinterpret_cast<CallSite::Stream*>(DatumGetPointer(argument));
  entry([&] { end_stream(*stream); });
  stream->waiting = {};
  stream->registered_with = nullptr;
}

void start_stream(CallSite& site, FunctionCallInfo fcinfo, Route route) {
  if (site.stream == nullptr) site.stream = std::make_unique<CallSite::Stream>();
  CallSite::Stream& stream = *site.stream;
  if (stream.registered_with == nullptr) {
    ExprContext* context = set_result_of(fcinfo)->econtext;
    call([&] { RegisterExprContextCallback(context, abandon_stream, PointerGetDatum(&stream)); });
    stream.registered_with = context;
  }
  // A cursor reads blocks after a rollback may have released the locks of an earlier statement.
  for (const Oid table : route.generation->tables()) {
    if (table == InvalidOid || !IsSubTransaction()) continue;
    call([&] { LockRelationOid(table, AccessShareLock); });
  }
  stream.route = std::move(route);
  stream.context.reset();
  const ContextSwitch for_answer(stream.context.get());
  stream.rows = site.requester.rows(stream.route, site.parameters(fcinfo));
}

Datum next_value(CallSite::Stream& stream, FunctionCallInfo fcinfo) {
  const NullableDatum value = stream.waiting.front();
  stream.waiting = stream.waiting.subspan(1);
  reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo)->isDone = ExprMultipleResult;
  fcinfo->isnull = value.isnull;
  return value.value;
}

[[gnu::noinline]] Datum refill_stream(CallSite& site, FunctionCallInfo fcinfo) {
  if (site.stream == nullptr || site.stream->rows == nullptr) {
    Route route = site.index_defined(fcinfo).route();
    bind_one_column(site, fcinfo, route);
    if (route.generation == nullptr) return store_answer(site, fcinfo, route);
    start_stream(site, fcinfo, std::move(route));
    if (site.stream->rows == nullptr) return store_answer(site, fcinfo, site.stream->route);
  }
  CallSite::Stream& stream = *site.stream;
  stream.values_context.reset();
  const ContextSwitch for_values(stream.values_context.get());
  stream.waiting = std::span(stream.values).first(stream.rows->next_values(stream.values));
  if (!stream.waiting.empty()) return next_value(stream, fcinfo);
  end_stream(stream);
  reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo)->isDone = ExprEndResult;
  PG_RETURN_NULL();
}

// The typed functions of one column that release 1.0 made call this. It gives one value for each
// call, so that no tuplestore stands between the index and the plan.
Datum sql_column(FunctionCallInfo fcinfo) {
  CallSite& site = CallSite::of(fcinfo);
  if (site.stream == nullptr || site.stream->waiting.empty()) return refill_stream(site, fcinfo);
  return next_value(*site.stream, fcinfo);
}

Datum sql_explain(FunctionCallInfo fcinfo) {
  CallSite& site = CallSite::of(fcinfo);
  Route route = site.index_named(fcinfo).route();
  site.bind(route, [&] { site.bind_arguments(fcinfo, 1, *route.catalog); });
  std::uint64_t rows = 0;
  site.requester.run(route, site.parameters(fcinfo),
                     [&](Datum* /*values*/, bool* /*nulls*/) { ++rows; });
  std::string json = R"({"rows": )" + std::to_string(rows);
  if (route.generation == nullptr) {
    // No reason has a character that JSON would escape.
    json += R"(, "path": "sql", "work": null, "work_bound": null, "listed": null, "reason": )" +
            in_quotes(route.reason);
  } else {
    static constexpr std::array kPaths{"stored", "direct", "panda"};
    const RequestReport& report = site.requester.report();
    json += R"(, "path": )" + in_quotes(kPaths.at(static_cast<std::size_t>(report.path)));
    json += R"(, "work": )" + std::to_string(report.work);
    json +=
        R"(, "work_bound": )" + (report.work_bound ? std::to_string(*report.work_bound) : "null");
    json += R"(, "listed": )" + std::to_string(report.listed);
  }
  json += "}";
  return call([&] { return DirectFunctionCall1(jsonb_in, CStringGetDatum(json.c_str())); });
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(value)
CQAP_SQL_FUNCTION(column)
CQAP_SQL_FUNCTION(rows)
CQAP_SQL_FUNCTION(answer)
CQAP_SQL_FUNCTION(explain)
