#include "pg/storage/block_table.h"

#include <algorithm>
#include <cstring>
#include <string>

#include "base/error.h"
#include "pg/compat/catalogs.h"
#include "pg/compat/storage.h"
#include "pg/memory_context.h"
#include "pg/storage/heap_page.h"
#include "pg/storage/tables.h"

extern "C" {
#include <access/genam.h>
#include <access/stratnum.h>
#include <access/tableam.h>
#include <access/xact.h>
#include <catalog/pg_type.h>
#include <utils/fmgroids.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

struct BlockValue {
  std::array<char, VARHDRSZ> header;
  Block block;
};
static_assert(MAXALIGN(SizeofHeapTupleHeader) + sizeof(int64) + sizeof(BlockValue) <=
                  MaxHeapTupleSize,
              "a block must fit a page");
static_assert(2 * sizeof(Block) > BLCKSZ, "a page must hold only one block");

// A hash index has a metapage, a bitmap page, and a bucket for each 307 rows, rounded up by less
// than a factor of 2. A bucket holds 407, so overflow pages are rare.
std::uint64_t hash_pages(std::uint64_t blocks) {
  constexpr std::uint64_t kRowsPerBucket = 300;
  const std::uint64_t buckets = (blocks + kRowsPerBucket - 1) / kRowsPerBucket;
  return 2 + (buckets <= 2 ? 2 : 2 * buckets);
}

// The free space map starts with 3 pages and the visibility map with 1.
std::uint64_t map_pages(std::uint64_t blocks) { return 4 + blocks / 3000; }

void create_hash_index(::Relation table) {
  call([&] {
    compat::create_hash_index(table, psprintf("%s_key", RelationGetRelationName(table)), 1);
    CommandCounterIncrement();
  });
}

// Inside the fence.
bool copy_block(::Relation table, HeapTuple row, BlockKey key, Block* out) {
  bool null = false;
  const Datum found = heap_getattr(row, 1, RelationGetDescr(table), &null);
  if (null || DatumGetInt64(found) != key) return false;
  const char* value = DatumGetPointer(heap_getattr(row, 2, RelationGetDescr(table), &null));
  const char* end = reinterpret_cast<const char*>(row->t_data) + row->t_len;
  if (null || value + sizeof(BlockValue) > end || !VARATT_IS_4B_U(value) ||
      VARSIZE(value) != sizeof(BlockValue))
    return false;
  // The compiler would turn memcpy into a string instruction, which is slow at this alignment.
  std::memmove(out, value + VARHDRSZ, sizeof(Block));
  return true;
}

// A generation's rows never change, so the caller's snapshot has no say in which are there.
bool read_by_position(::Relation table, BlockKey key, Block* out) {
  HeapPage page(table, key);
  page.pick_visible(SnapshotSelf);
  const bool found =
      page.size() > 0 && call([&] { return copy_block(table, page.begin(), key, out); });
  page.release();
  return found;
}

bool read_by_index(::Relation table, BlockKey key, Block* out) {
  return call([&] {
    List* indexes = RelationGetIndexList(table);
    if (indexes == NIL) return false;
    ::Relation index = index_open(linitial_oid(indexes), AccessShareLock);
    list_free(indexes);
    ScanKeyData wanted;
    ScanKeyInit(&wanted, 1, HTEqualStrategyNumber, F_INT8EQ, Int64GetDatum(key));
    TupleTableSlot* slot = table_slot_create(table, nullptr);
    IndexScanDesc scan = compat::begin_index_scan(table, index, SnapshotSelf, 1);
    index_rescan(scan, &wanted, 1, nullptr, 0);
    bool found = false;
    while (!found && index_getnext_slot(scan, ForwardScanDirection, slot)) {
      found = copy_block(table, ExecFetchSlotHeapTuple(slot, false, nullptr), key, out);
    }
    index_endscan(scan);
    ExecDropSingleTupleTableSlot(slot);
    index_close(index, NoLock);
    return found;
  });
}

[[noreturn]] void throw_missing(Area area, BlockKey key) {
  throw_damaged("Block " + std::to_string(key) + " of the " +
                (area == Area::kInput ? "input copy" : "stored views") +
                " is missing or has the wrong size.");
}

}  // namespace

std::uint64_t bytes_of_blocks(std::uint64_t blocks) {
  return blocks == 0 ? 0 : (blocks + hash_pages(blocks)) * BLCKSZ;
}

std::uint64_t blocks_within(std::uint64_t bytes) {
  std::uint64_t fits = 0;
  std::uint64_t too_many = std::min<std::uint64_t>(bytes / BLCKSZ, PG_INT32_MAX) + 1;
  while (fits + 1 < too_many) {
    const std::uint64_t blocks = (fits + too_many) / 2;
    (bytes_of_blocks(blocks) + map_pages(blocks) * BLCKSZ <= bytes ? fits : too_many) = blocks;
  }
  return fits;
}

void BlockWriter::write(Area area, const Block& block) {
  const ContextSwitch in_own_context(context_);
  Output& output = outputs_[static_cast<int>(area)];
  if (output.table == nullptr) {
    const Oid table = create_table(definition_, block_table_name(definition_, generation_, area),
                                   {{"key", INT8OID}, {"block", BYTEAOID, true}});
    output.table = call([&] { return table_open(table, AccessExclusiveLock); });
    output.bulk = call([] { return GetBulkInsertState(); });
  }
  BlockValue value{{}, block};
  SET_VARSIZE(&value, sizeof value);
  std::array<Datum, 2> values{Int64GetDatum(block.key), PointerGetDatum(&value)};
  std::array<bool, 2> nulls{};
  call([&] {
    CHECK_FOR_INTERRUPTS();
    HeapTuple row = heap_form_tuple(RelationGetDescr(output.table), values.data(), nulls.data());
    // Nobody sees the table before we commit. Frozen now, its pages are never written again.
    HeapTupleHeaderSetXminFrozen(row->t_data);
    compat::extend_by_one_page(output.bulk);
    heap_insert(output.table, row, GetCurrentCommandId(true),
                HEAP_INSERT_SKIP_FSM | HEAP_INSERT_FROZEN | HEAP_INSERT_NO_LOGICAL, output.bulk);
    heap_freetuple(row);
  });
  ++output.blocks;
}

BlockTables BlockWriter::finish() {
  BlockTables tables{};
  for (std::size_t area = 0; area < outputs_.size(); ++area) {
    const Output& output = outputs_[area];
    if (output.table == nullptr) continue;
    tables[area] = RelationGetRelid(output.table);
    call([&] { FreeBulkInsertState(output.bulk); });
    record_table_size(tables[area], page_count(output.table), output.blocks);
    create_hash_index(output.table);
    call([&] { table_close(output.table, NoLock); });
  }
  return tables;
}

void BlockReader::read(Area area, BlockKey first, std::size_t count, Block* out) {
  const Oid oid = tables_[static_cast<int>(area)];
  if (oid == InvalidOid) throw_missing(area, first);
  // Our lock keeps out other sessions, but this one can drop the index under its own cursor.
  ::Relation table = call([&] { return try_table_open(oid, AccessShareLock); });
  if (table == nullptr) {
    raise(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
          "the cqap index was dropped while a query was reading it");
  }
  TableSize& size = sizes_[static_cast<int>(area)];
  if (size.file != compat::file_number(table))
    size = {compat::file_number(table), page_count(table)};
  std::size_t done = 0;
  for (; done < count; ++done) {
    const BlockKey key = first + done;
    if (key < size.pages && read_by_position(table, key, out + done)) continue;
    if (!read_by_index(table, key, out + done)) break;
  }
  call([&] { table_close(table, NoLock); });
  if (done < count) throw_missing(area, first + done);
}

bool BlockReader::is_indexed(Area area, BlockKey key) {
  Block block;
  bool found = false;
  with_table(tables_[static_cast<int>(area)], NoLock,
             [&](::Relation table) { found = read_by_index(table, key, &block); });
  return found;
}

}  // namespace cqap::pg
