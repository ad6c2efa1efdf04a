#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "pg/catalog/watch.h"
#include "pg/compat/storage.h"
#include "pg/postgres.h"
#include "store/block.h"

extern "C" {
#include <access/heapam.h>
}

// The blocks of one area are the rows (key, block) of one table with a hash index. They are written
// in order and each fills a page, so block k is on page k until something rewrites the table.

namespace cqap::pg {

// The most blocks whose table stays within `bytes`, whatever vacuum later adds to it.
std::uint64_t blocks_within(std::uint64_t bytes);
// The most that a table of this many blocks takes, before any vacuum.
std::uint64_t bytes_of_blocks(std::uint64_t blocks);

// By Area. InvalidOid where an area has no blocks.
using BlockTables = std::array<Oid, 2>;

class BlockWriter : public BlockSink {
 public:
  BlockWriter(Oid definition, std::int64_t generation)
      : definition_(definition), generation_(generation) {}

  void write(Area area, const Block& block) override;
  // Builds the hash indexes.
  BlockTables finish();

 private:
  struct Output {
    ::Relation table = nullptr;
    BulkInsertState bulk = nullptr;
    std::uint32_t blocks = 0;
  };

  Oid definition_;
  std::int64_t generation_;
  MemoryContext context_ = CurrentMemoryContext;
  std::array<Output, 2> outputs_;
};

// Pins blocks in shared buffers. The caller keeps the tables from being dropped while it reads.
// Pins belong to the current resource owner, so an abort releases those that the core has
// forgotten.
class BlockReader : public BlockSource {
 public:
  explicit BlockReader(BlockTables tables) : tables_(tables) {}

  Pin pin(Area area, BlockKey key, Word recent) override;
  void prefetch(Word recent) const override;
  void unpin(Word buffer) override;
  std::size_t pin_limit() const override;

  // Whether the hash index leads to the block, which `pin` needs only after a rewrite.
  bool is_indexed(Area area, BlockKey key);

 private:
  // What is known of a table without opening it. It holds until `watch_` fires.
  struct KnownFile {
    compat::File file{};
    BlockNumber pages = 0;  // 0 if nothing is known
  };

  Pin pin_through_table(Area area, BlockKey key);

  BlockTables tables_;
  std::array<KnownFile, 2> files_{};
  std::optional<CatalogWatch> watch_;
  unsigned pins_until_lookup_ = 0;
};

}  // namespace cqap::pg
