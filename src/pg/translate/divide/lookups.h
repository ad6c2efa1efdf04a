#pragma once

#include <cstddef>

#include "pg/translate/divide/conditions.h"

namespace cqap::pg::query {

// A lookup is a table whose only part in a join is to turn the request into values of one column,
// as `tags` does in `JOIN tags ON tags.id = tag_id WHERE tags.name = $1`. This takes each lookup
// out of the arm, and makes that column an access variable. Stored views then serve a request by
// name as they do one by id. `needed` is as for sort_conditions.
void take_out_lookups(Arm& arm, std::size_t needed, Cores& cores);

}  // namespace cqap::pg::query
