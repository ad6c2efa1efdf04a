#pragma once

#include "pg/translate/tree.h"

namespace cqap::pg::query {

// As analyse_query, for one statement of any kind, which is not to become an index.
Query* analyse_statement(const char* text);

}  // namespace cqap::pg::query
