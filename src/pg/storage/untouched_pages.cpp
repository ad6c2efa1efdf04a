#include "pg/storage/untouched_pages.h"

#include <algorithm>
#include <cstring>

#include "pg/fence.h"

extern "C" {
#include <access/visibilitymap.h>
#include <storage/bufmgr.h>
}

namespace cqap::pg {
namespace {

// The layout of the map, which is part of PostgreSQL's format on disk.
constexpr BlockNumber kPagesPerByte = BITS_PER_BYTE / BITS_PER_HEAPBLOCK;
constexpr std::size_t kBytesPerMapPage = BLCKSZ - MAXALIGN(SizeOfPageHeaderData);
constexpr std::uint8_t kAllVisibleInByte = 0x55;

// Reading the map costs about as much as looking at this many pages.
constexpr BlockNumber kFewPages = 4;

}  // namespace

void UntouchedPages::begin_pass(::Relation table, BlockNumber pages) {
  lsn_ = 0;
  map_.assign(pages > kFewPages ? (pages + kPagesPerByte - 1) / kPagesPerByte : 0, 0);
  for (std::size_t at = 0; at < map_.size(); at += kBytesPerMapPage) {
    call([&] {
      using ::Block;  // the macro means PostgreSQL's
      ::Buffer buffer = InvalidBuffer;
      visibilitymap_get_status(table, at * kPagesPerByte, &buffer);
      if (buffer == InvalidBuffer) return;
      LockBuffer(buffer, BUFFER_LOCK_SHARE);
      lsn_ += BufferGetLSNAtomic(buffer);
      std::memcpy(&map_[at], PageGetContents(BufferGetPage(buffer)),
                  std::min(kBytesPerMapPage, map_.size() - at));
      UnlockReleaseBuffer(buffer);
    });
  }
  if (lsn_ == 0 || lsn_ != passed_at_) map_.clear();
}

BlockNumber UntouchedPages::next_to_visit(BlockNumber block) const {
  while (block / kPagesPerByte < map_.size()) {
    const std::uint8_t bits = map_[block / kPagesPerByte];
    if ((bits & kAllVisibleInByte) == kAllVisibleInByte) {
      block += kPagesPerByte - block % kPagesPerByte;
    } else if ((bits >> block % kPagesPerByte * BITS_PER_HEAPBLOCK & VISIBILITYMAP_ALL_VISIBLE) !=
               0) {
      ++block;
    } else {
      break;
    }
  }
  return block;
}

}  // namespace cqap::pg
