#include "pg/storage/change_log.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "base/error.h"
#include "pg/compat/backend.h"
#include "pg/storage/heap_page.h"

extern "C" {
#include <access/xact.h>
}

namespace cqap::pg {

std::uint64_t own_writes = 0;

namespace {

struct WrittenPages {
  LocalTransactionId transaction = InvalidLocalTransactionId;
  std::vector<BlockNumber> pages;
};

std::vector<BlockNumber>& written_pages(Oid log) {
  static std::unordered_map<Oid, WrittenPages> by_log;
  WrittenPages& written = by_log[log];
  const LocalTransactionId now = compat::local_transaction_id();
  if (std::exchange(written.transaction, now) != now) written.pages.clear();
  return written.pages;
}

}  // namespace

ItemPointerData append_change(::Relation log, const Change& change, CommandId command) {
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
  // All NULL, or else an image that has been moved to the TOAST table.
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

std::int64_t count_changes(::Relation log, Snapshot snapshot) {
  std::int64_t count = 0;
  for_each_visible(log, snapshot, [&](HeapTupleData& /*row*/) { ++count; });
  return count;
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

std::int64_t refresh_threshold(std::int64_t source_rows) {
  return std::clamp<std::int64_t>(source_rows / 50, 2'000, 100'000);
}

std::int64_t overflow_threshold(std::int64_t source_rows) {
  return std::clamp<std::int64_t>(source_rows / 5, 100'000, 1'000'000);
}

}  // namespace cqap::pg
