#include "pg/storage/block_table.h"

#include <algorithm>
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
#include <storage/buf_internals.h>
#include <storage/proc.h>
#include <utils/fmgroids.h>
#include <utils/snapmgr.h>
}

namespace cqap::pg {
namespace {

struct BlockValue {
  std::array<char, VARHDRSZ> header;
  Block block;
};
constexpr std::size_t kRowBytes =
    MAXALIGN(SizeofHeapTupleHeader) + sizeof(int64) + sizeof(BlockValue);
static_assert(kRowBytes <= MaxHeapTupleSize, "a block must fit a page");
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

// The block in a row, or null if the row has another key or size. Call this inside the fence.
const Block* block_in(::Relation table, HeapTuple row, BlockKey key) {
  bool null = false;
  const Datum found = heap_getattr(row, 1, RelationGetDescr(table), &null);
  if (null || DatumGetInt64(found) != key) return nullptr;
  const char* value = DatumGetPointer(heap_getattr(row, 2, RelationGetDescr(table), &null));
  const char* end = reinterpret_cast<const char*>(row->t_data) + row->t_len;
  if (null || value + sizeof(BlockValue) > end || !VARATT_IS_4B_U(value) ||
      VARSIZE(value) != sizeof(BlockValue))
    return nullptr;
  return reinterpret_cast<const Block*>(value + VARHDRSZ);
}

const char* page_in(::Buffer buffer) {
  using ::Block;  // the macro means PostgreSQL's
  return static_cast<const char*>(BufferGetBlock(buffer));
}

// The block on a pinned page, if the page is as a build left it: its first row has this key and the
// size of a block, is frozen, and has never been deleted or locked. Every snapshot sees such a row.
// No content lock is needed, since moving or removing a row takes a cleanup lock, which our pin
// keeps out.
const Block* untouched_block(::Buffer buffer, BlockKey key) {
  constexpr std::size_t kRowOffset = BLCKSZ - MAXALIGN(kRowBytes);
  const char* page = page_in(buffer);
  const auto* header = reinterpret_cast<const PageHeaderData*>(page);
  const ItemIdData item = header->pd_linp[0];
  const auto* row = reinterpret_cast<const HeapTupleHeaderData*>(page + kRowOffset);
  constexpr unsigned kFlags = HEAP_XMIN_FROZEN | HEAP_XMAX_INVALID;
  if (header->pd_lower <= SizeOfPageHeaderData || !ItemIdIsNormal(&item) ||
      item.lp_off != kRowOffset || item.lp_len != kRowBytes || (row->t_infomask & kFlags) != kFlags)
    return nullptr;
  const char* columns = page + kRowOffset + MAXALIGN(SizeofHeapTupleHeader);
  if (*reinterpret_cast<const int64*>(columns) != key) return nullptr;
  return &reinterpret_cast<const BlockValue*>(columns + sizeof(int64))->block;
}

// Both of these return a null block, and keep no pin, if they do not find it. Call them inside the
// fence.
BlockSource::Pin keep_if_untouched(::Buffer buffer, BlockKey key) {
  const Block* block = untouched_block(buffer, key);
  if (block == nullptr) ReleaseBuffer(buffer);
  return {block, static_cast<Word>(buffer)};
}

// A generation's rows never change, so the caller's snapshot has no say in which are there.
BlockSource::Pin pin_by_index(::Relation table, BlockKey key) {
  BlockSource::Pin pin{};
  List* indexes = RelationGetIndexList(table);
  if (indexes == NIL) return pin;
  ::Relation index = index_open(linitial_oid(indexes), AccessShareLock);
  list_free(indexes);
  ScanKeyData wanted;
  ScanKeyInit(&wanted, 1, HTEqualStrategyNumber, F_INT8EQ, Int64GetDatum(key));
  TupleTableSlot* slot = table_slot_create(table, nullptr);
  IndexScanDesc scan = compat::begin_index_scan(table, index, SnapshotSelf, 1);
  index_rescan(scan, &wanted, 1, nullptr, 0);
  while (pin.block == nullptr && TTS_IS_BUFFERTUPLE(slot) &&
         index_getnext_slot(scan, ForwardScanDirection, slot)) {
    const ::Buffer buffer = reinterpret_cast<BufferHeapTupleTableSlot*>(slot)->buffer;
    pin = {block_in(table, ExecFetchSlotHeapTuple(slot, false, nullptr), key),
           static_cast<Word>(buffer)};
    if (pin.block != nullptr) IncrBufferRefCount(buffer);
  }
  index_endscan(scan);
  ExecDropSingleTupleTableSlot(slot);
  index_close(index, NoLock);
  return pin;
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

BlockSource::Pin BlockReader::pin(Area area, BlockKey key, Word recent) {
  // ReadRecentBuffer does not count as a use of the buffer, so now and then we take the ordinary
  // way, lest busy blocks be evicted. The period is a prime, so as not to fall into step with
  // requests, and long enough that the lookups add little to the average pin.
  constexpr unsigned kPinsPerLookup = 61;
  const KnownFile& known = files_[static_cast<int>(area)];
  if (recent != 0 && key < known.pages && !watch_->fired() && pins_until_lookup_-- > 0) {
    const Pin pin = call([&] {
      const auto buffer = static_cast<::Buffer>(recent);
      return ReadRecentBuffer(known.file, MAIN_FORKNUM, key, buffer)
                 ? keep_if_untouched(buffer, key)
                 : Pin{};
    });
    if (pin.block != nullptr) return pin;
  }
  pins_until_lookup_ = kPinsPerLookup - 1;
  return pin_through_table(area, key);
}

BlockSource::Pin BlockReader::pin_through_table(Area area, BlockKey key) {
  const Oid oid = tables_[static_cast<int>(area)];
  if (oid == InvalidOid) throw_missing(area, key);
  if (!watch_ || watch_->fired()) {
    files_ = {};
    watch_.emplace(CatalogWatch::Scope::kRelations).narrow({tables_.begin(), tables_.end()});
  }
  // Our lock keeps out other sessions, but this one can drop the index under its own cursor.
  ::Relation table = call([&] { return try_table_open(oid, AccessShareLock); });
  if (table == nullptr) {
    raise(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
          "the cqap index was dropped while a query was reading it");
  }
  KnownFile& known = files_[static_cast<int>(area)];
  if (known.pages == 0 || watch_->fired()) known = {compat::file_of(table), page_count(table)};
  const Pin pin = call([&] {
    CHECK_FOR_INTERRUPTS();
    Pin found = key < known.pages ? keep_if_untouched(ReadBuffer(table, key), key) : Pin{};
    if (found.block == nullptr) found = pin_by_index(table, key);
    table_close(table, NoLock);
    return found;
  });
  if (pin.block == nullptr) throw_missing(area, key);
  return pin;
}

// A pin touches the buffer's descriptor, and the headers of the page, the row and the block.
void BlockReader::prefetch(Word recent) const {
  const auto buffer = static_cast<::Buffer>(recent);
  __builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
  __builtin_prefetch(page_in(buffer));
  __builtin_prefetch(page_in(buffer) + 64);
}

void BlockReader::unpin(Word buffer) {
  call([&] { ReleaseBuffer(static_cast<::Buffer>(buffer)); });
}

// A backend's fair share of the buffers, as PostgreSQL reckons it for its own reads ahead. A
// request seldom wants as many as the cap.
std::size_t BlockReader::pin_limit() const {
  constexpr int kMostPins = 32;
  return std::min(NBuffers / (MaxBackends + NUM_AUXILIARY_PROCS), kMostPins);
}

bool BlockReader::is_indexed(Area area, BlockKey key) {
  Pin pin{};
  with_table(tables_[static_cast<int>(area)], NoLock,
             [&](::Relation table) { pin = call([&] { return pin_by_index(table, key); }); });
  if (pin.block != nullptr) unpin(pin.buffer);
  return pin.block != nullptr;
}

}  // namespace cqap::pg
