#pragma once

#include <span>
#include <vector>

#include "query/shape.h"
#include "store/external_sorter.h"
#include "store/interner.h"
#include "store/manifest.h"
#include "store/spool.h"

namespace cqap {

// Turns the host's rows into dictionaries and tables of ids.
class Loader {
 public:
  // All must outlive it.
  Loader(const Definition& definition, const Shape& shape, KeyTypes key_types,
         const Resources& resources = {});

  const Resources& resources() const { return resources_; }

  void add_row(int relation, std::span<const Value> row);

  // Writes the manifest's dictionaries and its counts of duplicates. Returns each table's distinct
  // rows, sorted.
  std::vector<Spool> finish(AreaWriter& writer, Manifest& manifest);

 private:
  void project(int position, const std::vector<Buffer<Id>>& ids, ExternalSorter& out);

  const Definition& definition_;
  const Shape& shape_;
  Resources resources_;
  std::vector<Interner> interners_;  // by domain
  std::vector<Spool> relations_;     // in the interners' numbers, with kNoId for NULL
  std::vector<Id> row_;
};

}  // namespace cqap
