#include "pg/storage/change_log.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "base/assert.h"
#include "base/error.h"
#include "pg/compat/backend.h"
#include "pg/storage/heap_page.h"

extern "C" {
#include <access/detoast.h>
#include <access/xact.h>
}

namespace cqap::pg {

std::uint64_t own_writes = 0;

namespace {

// The pages that this transaction has added to, and that take_written_pages has yet to report.
std::vector<BlockNumber>& written_pages(Oid log) {
  static auto& by_log = *new std::unordered_map<Oid, std::vector<BlockNumber>>;
  static LocalTransactionId transaction = InvalidLocalTransactionId;
  const LocalTransactionId now = compat::local_transaction_id();
  if (std::exchange(transaction, now) != now) by_log.clear();
  return by_log[log];
}

}  // namespace

ItemPointerData append_change(::Relation log, const Change& change, CommandId command) {
  CQAP_ASSERT(change.copies == 1 || change.copies == -1);
  ++own_writes;
  const ItemPointerData place = call([&] {
    auto* image = static_cast<bytea*>(palloc(VARHDRSZ + change.image.size()));
    SET_VARSIZE(image, VARHDRSZ + change.image.size());
    std::memcpy(VARDATA(image), change.image.data(), change.image.size());
    std::array<Datum, 3> values{Int16GetDatum(change.source), Int16GetDatum(change.copies),
                                PointerGetDatum(image)};
    std::array<bool, 3> nulls{};
    HeapTuple row = heap_form_tuple(RelationGetDescr(log), values.data(), nulls.data());
    // A subscriber has no such table, and would stop at a row for it.
    heap_insert(log, row, command, HEAP_INSERT_NO_LOGICAL, nullptr);
    return row->t_self;
  });
  std::vector<BlockNumber>& pages = written_pages(RelationGetRelid(log));
  const BlockNumber page = ItemPointerGetBlockNumber(&place);
  if (pages.empty() || pages.back() != page) pages.push_back(page);
  return place;
}

std::size_t smallest_change(std::size_t columns) {
  // The shortest image has only NULLs, or else is a pointer into the TOAST table.
  const std::size_t image =
      std::min<std::size_t>(VARHDRSZ_SHORT + columns, sizeof(varatt_external));
  return MAXALIGN(MAXALIGN(SizeofHeapTupleHeader) + 2 * sizeof(int16) + image);
}

Change read_change(::Relation log, HeapTupleData& row) {
  if (HeapTupleHasNulls(&row) || HeapTupleHeaderGetNatts(row.t_data) != 3)
    throw_damaged("A row of the change log lacks a column.");
  return call([&] {
    std::array<Datum, 3> values{};
    std::array<bool, 3> nulls{};
    heap_deform_tuple(&row, RelationGetDescr(log), values.data(), nulls.data());
    const bytea* image = DatumGetByteaPP(values[2]);
    return Change{DatumGetInt16(values[0]),
                  DatumGetInt16(values[1]),
                  {VARDATA_ANY(image), VARSIZE_ANY_EXHDR(image)}};
  });
}

std::size_t image_bytes(::Relation log, HeapTupleData& row) {
  constexpr AttrNumber kImageColumn = 3;
  bool null = false;
  const Datum image = heap_getattr(&row, kImageColumn, RelationGetDescr(log), &null);
  return null ? 0 : toast_raw_datum_size(image) - VARHDRSZ;
}

LogSize measure_log(::Relation log, Snapshot snapshot) {
  LogSize size;
  const BlockNumber pages = page_count(log);
  for (BlockNumber block = 0; block < pages; ++block) {
    HeapPage page(log, block);
    page.pick([&](HeapTuple row, ::Buffer buffer) {
      if (HeapTupleSatisfiesVisibility(row, snapshot, buffer)) return true;
      size.deleted += (row->t_data->t_infomask & HEAP_XMAX_INVALID) == 0 ? 1 : 0;
      return false;
    });
    for (HeapTupleData& row : page) {
      ++size.changes;
      size.image_bytes += image_bytes(log, row);
    }
    page.release();
  }
  return size;
}

void delete_changes(Oid log, Snapshot snapshot) {
  with_table(log, RowExclusiveLock, [&](::Relation table) {
    for_each_visible(table, snapshot, [&](HeapTupleData& row) {
      call([&] { simple_heap_delete(table, &row.t_self); });
    });
  });
}

std::vector<BlockNumber> take_written_pages(Oid log) {
  return std::exchange(written_pages(log), {});
}

}  // namespace cqap::pg
