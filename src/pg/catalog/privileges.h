#pragma once

#include "pg/catalog/definition.h"
#include "pg/translate/translation.h"

// An index holds a copy of its sources' rows, which PostgreSQL's own checks never see. These
// functions make sure that nobody learns more through it than SQL would tell them. Each checks the
// current user, and those named check_* raise ERRCODE_INSUFFICIENT_PRIVILEGE.

namespace cqap::pg {

// Raises the error that running the query would, if any.
void check_query_privileges(const Translation& translation);

// Whether the query would be subject to a row-level security policy. The index knows nothing of
// policies, so plain SQL must then answer.
bool row_security_applies(const Translation& translation);

// Checks for reading every row of the sources, bypassing the query's views. That takes the query's
// privileges, SELECT on the sources themselves, and no row-level security.
void check_may_load(const Translation& translation);

// Checks the same, and for TRIGGER on the sources, since an index adds work to their writers.
void check_may_build(const Translation& translation);

// Checks that the user has the privileges of the index's owner.
void check_owner(const IndexDefinition& definition);

}  // namespace cqap::pg
