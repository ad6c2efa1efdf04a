#include "pg/storage/layer_table.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "base/error.h"
#include "pg/compat/storage.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/index_lock.h"
#include "pg/storage/tables.h"

extern "C" {
#include <access/detoast.h>
#include <access/xact.h>
#include <catalog/pg_type.h>
}

namespace cqap::pg {
namespace {

enum Column : std::uint8_t { kAfter, kThrough, kRows, kValueBytes, kBytes, kColumns };

LayerTable::Row decode(::Relation table, HeapTupleData& tuple) {
  if (HeapTupleHasNulls(&tuple) || HeapTupleHeaderGetNatts(tuple.t_data) != kColumns)
    throw_damaged("A layer of folded changes lacks a column.");
  std::array<Datum, kColumns> values{};
  std::array<bool, kColumns> nulls{};
  const std::size_t bytes = call([&] {
    heap_deform_tuple(&tuple, RelationGetDescr(table), values.data(), nulls.data());
    return toast_raw_datum_size(values[kBytes]) - VARHDRSZ;
  });
  const char* datum = DatumGetPointer(values[kBytes]);
  return {{DatumGetInt64(values[kAfter]), DatumGetInt64(values[kThrough]), bytes},
          DatumGetInt64(values[kRows]),
          DatumGetInt64(values[kValueBytes]),
          tuple.t_self,
          std::string(datum, VARSIZE_ANY(datum))};
}

}  // namespace

Oid LayerTable::find() const { return find_table(layer_table_name(definition_, generation_)); }

bool LayerTable::look(Snapshot snapshot, std::int64_t mark) {
  if (mark == 0) {
    rows_.clear();
    return true;
  }
  if (table_ == InvalidOid || !try_lock_table(table_, AccessShareLock)) {
    table_ = find();
    if (table_ == InvalidOid || !try_lock_table(table_, AccessShareLock)) return false;
  }
  with_table(table_, NoLock, [&](::Relation table) {
    if (rows_.empty() || rows_.back().name.through != mark || file_ != compat::file_number(table))
      read_rows(table, snapshot, mark);
  });
  return true;
}

void LayerTable::read_rows(::Relation table, Snapshot snapshot, std::int64_t mark) {
  std::vector<Row> found;
  for_each_visible(table, snapshot,
                   [&](HeapTupleData& tuple) { found.push_back(decode(table, tuple)); });
  std::ranges::sort(found, {}, [](const Row& row) { return row.name.after; });
  std::int64_t reached = 0;
  for (const Row& row : found) reached = row.name.after == reached ? row.name.through : -1;
  if (reached != mark) throw_damaged("A layer of folded changes is missing.");
  rows_ = std::move(found);
  file_ = compat::file_number(table);
}

void LayerTable::read(const LayerName& name, std::size_t offset, std::span<char> out) {
  const auto row = std::ranges::find(rows_, name, &Row::name);
  CQAP_ASSERT(row != rows_.end());
  const bool is_whole = call([&] {
    varlena* slice = detoast_attr_slice(reinterpret_cast<varlena*>(row->datum.data()),
                                        static_cast<int32>(offset), static_cast<int32>(out.size()));
    const bool fits = VARSIZE(slice) - VARHDRSZ == out.size();
    if (fits) std::memcpy(out.data(), VARDATA(slice), out.size());
    pfree(slice);
    return fits;
  });
  if (!is_whole) throw_damaged("A layer of folded changes is cut short.");
}

void LayerTable::add(std::int64_t after, std::int64_t through, const NewLayer& layer) const {
  Oid oid = find();
  if (oid == InvalidOid) {
    oid = create_table(definition_, layer_table_name(definition_, generation_),
                       {{"after", INT8OID},
                        {"through", INT8OID},
                        {"rows", INT8OID},
                        {"value_bytes", INT8OID},
                        {.name = "bytes", .type = BYTEAOID, .sliced = true}});
  }
  with_table(oid, RowExclusiveLock, [&](::Relation table) {
    call([&] {
      auto* bytes = static_cast<bytea*>(palloc(VARHDRSZ + layer.bytes.size()));
      SET_VARSIZE(bytes, VARHDRSZ + layer.bytes.size());
      std::memcpy(VARDATA(bytes), layer.bytes.data(), layer.bytes.size());
      std::array<Datum, kColumns> values{Int64GetDatum(after), Int64GetDatum(through),
                                         Int64GetDatum(layer.rows),
                                         Int64GetDatum(layer.value_bytes), PointerGetDatum(bytes)};
      std::array<bool, kColumns> nulls{};
      HeapTuple row = heap_form_tuple(RelationGetDescr(table), values.data(), nulls.data());
      pfree(bytes);
      heap_insert(table, row, GetCurrentCommandId(true), HEAP_INSERT_NO_LOGICAL, nullptr);
      heap_freetuple(row);
    });
  });
}

void LayerTable::remove(std::span<const Row> rows) const {
  with_table(table_, RowExclusiveLock, [&](::Relation table) {
    for (const Row& row : rows) {
      ItemPointerData place = row.place;
      call([&] { simple_heap_delete(table, &place); });
    }
  });
}

std::vector<LayerName> names_of(std::span<const LayerTable::Row> rows) {
  std::vector<LayerName> names;
  for (const LayerTable::Row& row : rows) names.push_back(row.name);
  return names;
}

}  // namespace cqap::pg
