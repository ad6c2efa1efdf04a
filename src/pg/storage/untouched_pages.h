#pragma once

#include <cstdint>
#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/xlogdefs.h>
#include <storage/block.h>
#include <utils/relcache.h>
}

namespace cqap::pg {

// Tells which pages of a table nobody has written since our last pass over it, without a look at
// them. A log that was once long keeps its empty pages, and a request must not pay for those.
//
// Vacuum sets a page's bit in the visibility map, and any write clears it before it commits.
// Setting a bit also advances the map's LSN. So if the LSN has not moved, a bit that is set has
// been set all along.
class UntouchedPages {
 public:
  // Call it after the pass's snapshot has been taken, and before any page is read.
  void begin_pass(::Relation table, BlockNumber pages);
  // The first page from `block` on that may have been written. It may be past the table's end.
  BlockNumber next_to_visit(BlockNumber block) const;
  // Says that the pass has taken in all the pages that it was given.
  void end_pass() { passed_at_ = lsn_; }

 private:
  std::vector<std::uint8_t> map_;  // empty if it tells nothing
  XLogRecPtr lsn_ = 0;             // the sum over the map's pages
  XLogRecPtr passed_at_ = 0;
};

}  // namespace cqap::pg
