#pragma once

#include <optional>
#include <string>

#include "pg/postgres.h"

// Building a generation; README.md lists the steps. Each of these functions takes the refresh lock,
// and then acts as the index's owner, whose privileges it checks.

namespace cqap::pg {

// Makes the tables and triggers that an index lacks. If it had to touch a trigger, the writers of
// that table are locked out until the transaction ends.
void prepare_index(Oid definition);

// The same, and then builds a new generation from the latest snapshot and switches to it.
void refresh_index(Oid definition, const std::optional<std::string>& new_budget = {});

// The same, unless a writer that logs nothing stays open, which would leave the new generation as
// unusable as the old. Returns whether it refreshed the index.
bool refresh_index_if_useful(Oid definition);

}  // namespace cqap::pg
