#pragma once

#include "pg/translate/contract/contract.h"

namespace cqap::pg::query {

// Whether the query as written could return a row twice, for all that its tables' keys tell.
bool could_repeat_rows(const Contract& contract);

}  // namespace cqap::pg::query
