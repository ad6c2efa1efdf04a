#pragma once

#include <array>

#include "base/assert.h"
#include "pg/compat/storage.h"
#include "pg/fence.h"

extern "C" {
#include <access/heapam.h>
#include <access/htup_details.h>
#include <miscadmin.h>
#include <storage/bufmgr.h>
#include <utils/rel.h>
}

// Reading and writing heap pages below the table access method. Its scans would take predicate
// locks, and cannot skip a page or tell why a row is invisible.

namespace cqap::pg {

// One pinned page of a table. `pick` chooses some of its rows, which can then be iterated over
// without the page's lock: the pin keeps them from being moved or removed.
class HeapPage {
 public:
  // Pins the page.
  HeapPage(::Relation table, BlockNumber block, BufferAccessStrategy strategy = nullptr)
      : table_(table), block_(block), buffer_(call([&] {
          CHECK_FOR_INTERRUPTS();
          return ReadBufferExtended(table, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
        })) {}

  // Unpins the page. No destructor may call PostgreSQL, so the owner must call this, unless an
  // error is on its way up: the rollback then releases the pin.
  void release() {
    CQAP_ASSERT(buffer_ != InvalidBuffer);
    call([&] { ReleaseBuffer(buffer_); });
    buffer_ = InvalidBuffer;
  }

  // A page's version changes whenever a row is added. The LSN alone would not do, as under
  // wal_level = minimal a table made in this transaction is written without WAL.
  struct Version {
    XLogRecPtr lsn = 0;
    OffsetNumber rows = 0;
    std::size_t free_bytes = 0;
    bool operator==(const Version&) const = default;
  };
  Version version() const {
    return call([&] {
      LockBuffer(buffer_, BUFFER_LOCK_SHARE);
      Page page = contents();
      const Version result{BufferGetLSNAtomic(buffer_),
                           static_cast<OffsetNumber>(PageGetMaxOffsetNumber(page)),
                           PageGetFreeSpace(page)};
      LockBuffer(buffer_, BUFFER_LOCK_UNLOCK);
      return result;
    });
  }

  // Picks the rows for which test(HeapTuple, Buffer) is true. It is called under the page's lock
  // and inside the fence.
  template <typename Test>
  void pick(Test test) {
    picked_ = 0;
    call([&] {
      LockBuffer(buffer_, BUFFER_LOCK_SHARE);
      Page page = contents();
      const OffsetNumber last = PageGetMaxOffsetNumber(page);
      for (OffsetNumber offset = FirstOffsetNumber; offset <= last && picked_ < rows_.size();
           ++offset) {
        ItemId item = PageGetItemId(page, offset);
        if (!ItemIdIsNormal(item)) continue;
        HeapTupleData& row = rows_[picked_];
        row.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item));
        row.t_len = ItemIdGetLength(item);
        row.t_tableOid = RelationGetRelid(table_);
        ItemPointerSet(&row.t_self, block_, offset);
        if (test(&row, buffer_)) ++picked_;
      }
      LockBuffer(buffer_, BUFFER_LOCK_UNLOCK);
    });
  }

  void pick_visible(Snapshot snapshot) {
    pick([&](HeapTuple row, ::Buffer buffer) {
      return HeapTupleSatisfiesVisibility(row, snapshot, buffer);
    });
    call([&] { compat::check_snapshot_age(snapshot, table_, contents()); });
  }

  HeapTupleData* begin() { return rows_.data(); }
  HeapTupleData* end() { return rows_.data() + picked_; }
  std::size_t size() const { return picked_; }

 private:
  Page contents() const {
    using ::Block;  // the macro means PostgreSQL's
    return BufferGetPage(buffer_);
  }

  ::Relation table_;
  BlockNumber block_;
  ::Buffer buffer_;
  std::size_t picked_ = 0;
  std::array<HeapTupleData, MaxHeapTuplesPerPage> rows_;
};

inline BlockNumber page_count(::Relation table) {
  return call([&] { return RelationGetNumberOfBlocks(table); });
}

// Calls visit(HeapTupleData&) for each row that `snapshot` sees.
template <typename Visit>
void for_each_visible(::Relation table, Snapshot snapshot, Visit visit) {
  const BlockNumber pages = page_count(table);
  for (BlockNumber block = 0; block < pages; ++block) {
    HeapPage page(table, block);
    // Not pick_visible: on our own tables a snapshot that is too old is no error, as plain SQL
    // can still answer under it.
    page.pick([&](HeapTuple row, ::Buffer buffer) {
      return HeapTupleSatisfiesVisibility(row, snapshot, buffer);
    });
    for (HeapTupleData& row : page) visit(row);
    page.release();
  }
}

// Opens a table for use(Relation). The lock is kept until the transaction ends.
template <typename Use>
void with_table(Oid oid, LOCKMODE lock, Use use) {
  ::Relation table = call([&] { return table_open(oid, lock); });
  use(table);
  call([&] { table_close(table, NoLock); });
}

}  // namespace cqap::pg
