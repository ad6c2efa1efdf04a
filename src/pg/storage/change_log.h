#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "pg/postgres.h"

extern "C" {
#include <access/htup.h>
#include <storage/itemptr.h>
#include <utils/relcache.h>
#include <utils/snapshot.h>
}

// The log holds a row for each source row that has come or gone since the last build or fold. An
// update is logged as a removal and an addition. It is an ordinary heap table, so a snapshot sees
// the log rows of just those transactions whose changes it sees in the sources.

namespace cqap::pg {

struct Change {
  int source = 0;          // an index into Translation::sources()
  int copies = 0;          // 1 for a row that came, and -1 for one that went
  std::string_view image;  // see row_image.h
};

// Adds a log row and returns its place. `command` is the command that changed the source, so that
// a snapshot of this transaction sees both the change and its log row, or neither.
ItemPointerData append_change(::Relation log, const Change& change, CommandId command);

// The fewest bytes that a change to a source with this many columns takes in a page.
std::size_t smallest_change(std::size_t columns);

// The image points into the row, or into the current memory context if it had to be detoasted.
Change read_change(::Relation log, HeapTupleData& row);

// The length of the row's image, which this does not fetch or decompress.
std::size_t image_bytes(::Relation log, HeapTupleData& row);

struct LogSize {
  std::int64_t changes = 0;
  std::size_t image_bytes = 0;  // uncompressed, as a reader would hold them
  std::int64_t deleted =
      0;  // other rows, which a fold or refresh has deleted and vacuum not yet removed
};
// Visits every page of the log, but fetches no toasted image.
LogSize measure_log(::Relation log, Snapshot snapshot);

// Deletes the rows that `snapshot` sees, once a generation or a layer has been made from it.
void delete_changes(Oid log, Snapshot snapshot);

// Rises whenever this process does something that its own requests must take into account, such as
// adding a row to a log or a state table.
extern std::uint64_t own_writes;

// The pages of `log` that this transaction has added to since the last call.
std::vector<BlockNumber> take_written_pages(Oid log);

// Each reader holds the log's values in memory, in tables that double as they grow, and a second
// copy of its own transaction's. An eighth of Index::kRequestMemory leaves room for all that.
inline constexpr std::size_t kMostLogBytes = std::size_t{64} << 20;

}  // namespace cqap::pg
