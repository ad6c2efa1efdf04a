#pragma once

#include <cstdint>

#include "pg/storage/change_log.h"
#include "pg/storage/state_table.h"

// When the pending changes of an index call for a fold, a refresh or a marker. `source_rows` is how
// many rows the generation was built from.

namespace cqap::pg {

// Whether the log costs each new connection enough to be worth folding.
bool is_fold_due(LogSize log);
// Whether to put that off, because an old snapshot keeps the rows that earlier folds deleted.
bool should_fold_wait(LogSize log, const Folds& folds);
// Whether the changes are so many that a refresh costs each of them only a constant.
bool is_refresh_due(LogSize log, const Folds& folds, std::int64_t source_rows);
// Whether readers have spent so much `work` on corrections that a refresh would have been cheaper.
bool do_corrections_outweigh_refresh(std::uint64_t work, std::int64_t source_rows);
// Whether writers should leave a marker and stop logging.
bool is_overfull(LogSize log, std::int64_t source_rows);

}  // namespace cqap::pg
