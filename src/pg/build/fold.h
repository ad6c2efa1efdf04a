#pragma once

#include <cstdint>

#include "pg/postgres.h"

namespace cqap::pg {

// Turns the log rows that the latest snapshot sees into a layer, and deletes them. It takes the
// refresh lock. Returns how many it folded, which is none if the index needs a refresh or if one of
// them cannot be applied.
//
// All that it writes is ordinary rows of one transaction. So any snapshot sees either the layer or
// the log rows, and a fold that fails or is cut off by a crash leaves nothing behind.
std::int64_t fold_index(Oid definition);

// Makes the room of the rows that folds have deleted usable again.
void reclaim_folded_space(Oid definition, std::int64_t generation);

}  // namespace cqap::pg
