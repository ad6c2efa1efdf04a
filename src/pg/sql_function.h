#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "pg/fence.h"

extern "C" {
#include <funcapi.h>
}

// What the functions that SQL calls have alike: their arguments, their rows and their notices.

// Makes `name`, a function in cqap::pg that takes a FunctionCallInfo, callable as cqap_name.
#define CQAP_SQL_FUNCTION(name)                                           \
  extern "C" {                                                            \
  PG_FUNCTION_INFO_V1(cqap_##name);                                       \
  Datum cqap_##name(PG_FUNCTION_ARGS) {                                   \
    return cqap::pg::entry([&] { return cqap::pg::sql_##name(fcinfo); }); \
  }                                                                       \
  }

namespace cqap::pg {

// Refuses a NULL, calling the argument `name`.
Datum required_argument(FunctionCallInfo fcinfo, int position, const char* name);
std::string text_argument(FunctionCallInfo fcinfo, int position, const char* name);

std::string string_of(Datum text_value);
Datum text_datum(std::string_view value);
Datum name_datum(const std::string& value);
std::string in_quotes(std::string_view name);
std::string type_name(Oid type);

void report(int level, const std::string& message, const std::string& detail = {},
            const std::string& hint = {});

// The result of a set-returning function that makes all its rows in one call.
class RowStore {
 public:
  // With the columns that the function declares.
  explicit RowStore(FunctionCallInfo fcinfo);
  RowStore(FunctionCallInfo fcinfo, TupleDesc columns);

  void add(Datum* values, bool* nulls);
  // An empty optional is NULL.
  void add(std::initializer_list<std::optional<Datum>> row);

 private:
  ReturnSetInfo* result_;
};

// Refuses a caller that cannot take a set.
ReturnSetInfo* set_result_of(FunctionCallInfo fcinfo);

}  // namespace cqap::pg
