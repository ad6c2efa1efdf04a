#include "pg/storage/upkeep.h"

#include <algorithm>

namespace cqap::pg {
namespace {

// A new connection takes about a millisecond over a log of either size.
constexpr std::int64_t kChangesPerFold = 256;
constexpr std::size_t kBytesPerFold = std::size_t{256} << 10;

// A refresh writes about 40 bytes of WAL for each source row under a budget of 1x, so at this share
// it adds 200 to each change, about as much as the log and the layers do.
constexpr std::int64_t kRowsPerChange = 5;
// These keep a small table from being rebuilt for every few writes, and give the worker time. They
// are a judgement, not a measurement.
constexpr std::int64_t kFewestForRefresh = 2'000;
constexpr std::int64_t kFewestForMarker = 100'000;

// Each reader holds all the values that the layers add.
constexpr std::int64_t kMostFoldedValueBytes = std::int64_t{64} << 20;

}  // namespace

bool is_fold_due(LogSize log) {
  return log.changes >= kChangesPerFold || log.image_bytes >= kBytesPerFold;
}

// Under each new snapshot a reader looks at each page that has deleted rows, but not at those that
// are full of live ones. So once such rows fill about 50 pages, folds come at growing intervals.
bool should_fold_wait(LogSize log, const Folds& folds) {
  constexpr std::int64_t kFewDeleted = 10'000;
  return (log.deleted > kFewDeleted && log.changes < log.deleted &&
          log.changes < kFewestForMarker / 2 && log.image_bytes < kMostLogBytes / 8) ||
         folds.value_bytes >= 2 * kMostFoldedValueBytes;
}

bool is_refresh_due(LogSize log, const Folds& folds, std::int64_t source_rows) {
  return log.changes + folds.rows >= std::max(source_rows / kRowsPerChange, kFewestForRefresh) ||
         log.image_bytes >= kMostLogBytes / 4 || folds.value_bytes >= kMostFoldedValueBytes;
}

bool do_corrections_outweigh_refresh(std::uint64_t work, std::int64_t source_rows) {
  // A unit of work takes 1 to 2 ns. The standard builds take 0.4 to 2 µs for each row, and planning
  // alone about as long as 50,000 rows do.
  constexpr std::uint64_t kWorkPerRow = 1'000;
  constexpr std::int64_t kRowsForPlanning = 50'000;
  // A refresh also costs WAL and disk, and the next change brings some corrections back.
  constexpr std::uint64_t kMargin = 4;
  return work / (kMargin * kWorkPerRow) >=
         static_cast<std::uint64_t>(source_rows + kRowsForPlanning);
}

bool is_overfull(LogSize log, std::int64_t source_rows) {
  return log.changes >= std::max(source_rows / kRowsPerChange, kFewestForMarker) ||
         log.image_bytes >= kMostLogBytes;
}

}  // namespace cqap::pg
