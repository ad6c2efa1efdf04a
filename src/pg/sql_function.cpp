#include "pg/sql_function.h"

#include <array>
#include <cstddef>

extern "C" {
#include <miscadmin.h>
#include <utils/builtins.h>
#include <utils/tuplestore.h>
}

namespace cqap::pg {
namespace {

TupleDesc declared_columns(FunctionCallInfo fcinfo) {
  return call([&] {
    Oid type = InvalidOid;
    TupleDesc columns = nullptr;
    if (get_call_result_type(fcinfo, &type, &columns) == TYPEFUNC_SCALAR) {
      columns = CreateTemplateTupleDesc(1);
      TupleDescInitEntry(columns, 1, "value", type, -1, 0);
    }
    return columns;
  });
}

}  // namespace

Datum required_argument(FunctionCallInfo fcinfo, int position, const char* name) {
  if (PG_ARGISNULL(position)) {
    raise(ERRCODE_NULL_VALUE_NOT_ALLOWED, "argument " + in_quotes(name) + " must not be null");
  }
  return PG_GETARG_DATUM(position);
}

std::string text_argument(FunctionCallInfo fcinfo, int position, const char* name) {
  return string_of(required_argument(fcinfo, position, name));
}

std::string string_of(Datum text_value) {
  const text* plain = call([&] { return DatumGetTextPP(text_value); });
  return {VARDATA_ANY(plain), VARSIZE_ANY_EXHDR(plain)};
}

Datum text_datum(std::string_view value) {
  return call([&] {
    return PointerGetDatum(cstring_to_text_with_len(value.data(), static_cast<int>(value.size())));
  });
}

Datum name_datum(const std::string& value) {
  return call([&] { return DirectFunctionCall1(namein, CStringGetDatum(value.c_str())); });
}

std::string in_quotes(std::string_view name) { return '"' + std::string(name) + '"'; }

std::string type_name(Oid type) {
  return call([&] { return format_type_be(type); });
}

void report(int level, const std::string& message, const std::string& detail,
            const std::string& hint) {
  call([&] {
    ereport(level, (errmsg_internal("%s", message.c_str()),
                    detail.empty() ? 0 : errdetail_internal("%s", detail.c_str()),
                    hint.empty() ? 0 : errhint("%s", hint.c_str())));
  });
}

ReturnSetInfo* set_result_of(FunctionCallInfo fcinfo) {
  auto* result = reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
  if (result == nullptr || !IsA(result, ReturnSetInfo) ||
      (result->allowedModes & SFRM_Materialize) == 0) {
    raise(ERRCODE_FEATURE_NOT_SUPPORTED,
          "set-valued function called in context that cannot accept a set");
  }
  return result;
}

RowStore::RowStore(FunctionCallInfo fcinfo) : RowStore(fcinfo, declared_columns(fcinfo)) {}

RowStore::RowStore(FunctionCallInfo fcinfo, TupleDesc columns) : result_(set_result_of(fcinfo)) {
  call([&] {
    MemoryContext caller = MemoryContextSwitchTo(result_->econtext->ecxt_per_query_memory);
    result_->returnMode = SFRM_Materialize;
    result_->setDesc = CreateTupleDescCopy(columns);
    result_->setResult = tuplestore_begin_heap(
        (result_->allowedModes & SFRM_Materialize_Random) != 0, false, work_mem);
    MemoryContextSwitchTo(caller);
  });
}

void RowStore::add(Datum* values, bool* nulls) {
  call([&] {
    CHECK_FOR_INTERRUPTS();
    tuplestore_putvalues(result_->setResult, result_->setDesc, values, nulls);
  });
}

void RowStore::add(std::initializer_list<std::optional<Datum>> row) {
  constexpr std::size_t kMostColumns = 8;
  std::array<Datum, kMostColumns> values{};
  std::array<bool, kMostColumns> nulls{};
  std::size_t column = 0;
  for (const std::optional<Datum>& value : row) {
    values.at(column) = value.value_or(0);
    nulls.at(column++) = !value;
  }
  add(values.data(), nulls.data());
}

}  // namespace cqap::pg
