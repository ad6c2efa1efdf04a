#pragma once

#include <optional>
#include <string>

#include "pg/catalog/function_body.h"
#include "pg/translate/translation.h"

// The function that users call. It names its definition by a regprocedure constant, which survives
// renames and dumps. Its name and schema are those of the index.

namespace cqap::pg {

// Creates the function, owned by the current user, with the query's parameters and columns.
void create_typed_function(Oid schema, const std::string& name, Oid definition,
                           const AnalysedQuery& analysed, const Translation& translation);

// Empty if it has been dropped. That usually drops the definition too, but not between a restore
// and the first refresh, which records the dependency.
std::optional<Function> typed_function_of(Oid definition);

// The index's name for messages, or its OID if it has no typed function.
std::string index_name(Oid definition);

// The definition of the index with this name, read like a regclass literal.
std::optional<Oid> find_index(const std::string& name);
// The same, but raises 42704 in place of an empty result.
Oid lookup_index(const std::string& name);
// The definition of the index with exactly this name. Checks no privilege.
std::optional<Oid> find_index(Oid schema, const char* name);

struct NewName {
  Oid schema = InvalidOid;
  std::string name;
};
// Checks that the current user may create an index of this name, and keeps others from doing so
// until the transaction ends.
NewName reserve_index_name(const std::string& name);

}  // namespace cqap::pg
