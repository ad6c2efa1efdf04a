#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <nodes/parsenodes.h>
}

// Reads functions from pg_proc, with their SQL-standard bodies. An index is kept as two such
// functions, which are told from others by the call of the extension that their bodies hold.

namespace cqap::pg {

// A row of pg_proc.
struct Function {
  Oid oid = InvalidOid;
  std::string name;
  Oid schema = InvalidOid;
  Oid owner = InvalidOid;
  std::vector<Oid> parameter_types;
  std::vector<Query*> statements;  // of a SQL-standard body, in the current memory context
};

// Empty if there is no such function. It takes no lock.
std::optional<Function> read_function(Oid function);

// Whether `function` is the extension's function `name`. Only a superuser can make a C function, so
// its name is proof enough, in whichever schema the extension is.
bool is_c_function_named(Oid function, const char* name);

// The call that a statement consists of, as its one column or its one FROM item, if that is a call
// of the extension's function `name`.
FuncExpr* sole_call(const Query& statement, const char* name);

// The extension's own functions, found by the schema that it is in now.
Oid extension_schema();
Oid extension_function(const char* name, const std::vector<Oid>& parameter_types);
// As a qualified name, for SQL text.
std::string extension_function_name(const char* name);

}  // namespace cqap::pg
