#pragma once

#include "pg/catalog/definition.h"
#include "pg/translate/translation.h"

// All of these check the current user.

namespace cqap::pg {

// Raises the error that running the query would, if any.
void check_query_privileges(const Translation& translation);

bool row_security_applies(const Translation& translation);

// For reading the sources directly: the query's privileges, SELECT on the sources themselves, and
// no row security in the way.
void check_may_load(const Translation& translation);

// The same, and TRIGGER on the sources.
void check_may_build(const Translation& translation);

void check_owner(const IndexDefinition& definition);

}  // namespace cqap::pg
