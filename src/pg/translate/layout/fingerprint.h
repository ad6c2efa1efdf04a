#pragma once

#include <cstdint>
#include <vector>

#include "pg/translate/layout/layout.h"

namespace cqap::pg::query {

struct Fingerprint {
  std::uint64_t hash = 0;      // of all that decides what an index stores, and of no name
  std::vector<Oid> row_types;  // the relations behind the composite types that it covers
};

Fingerprint fingerprint_of(const Layout& layout);

}  // namespace cqap::pg::query
