#pragma once

#include <optional>
#include <string>

#include "pg/catalog/function_body.h"
#include "pg/translate/translation.h"

// The function that users call. It names its definition by a regprocedure constant, which survives
// renames and dumps. Its name and schema are those of the index.

namespace cqap::pg {

// Owned by the current user.
void create_typed_function(Oid schema, const std::string& name, Oid definition,
                           const AnalysedQuery& analysed, const Translation& translation);

// Empty if it has been dropped, which leaves the definition only between a restore and a refresh.
std::optional<Function> typed_function_of(Oid definition);

// For messages.
std::string index_name(Oid definition);

// The definition of the index with this name, read like a regclass literal.
std::optional<Oid> find_index(const std::string& name);
// The same, but an error.
Oid lookup_index(const std::string& name);
// The definition of the index with exactly this name. Checks no privilege.
std::optional<Oid> find_index(Oid schema, const char* name);

struct NewName {
  Oid schema = InvalidOid;
  std::string name;
};
// Checks that the current user may create an index of this name, and keeps others from doing so.
NewName reserve_index_name(const std::string& name);

}  // namespace cqap::pg
