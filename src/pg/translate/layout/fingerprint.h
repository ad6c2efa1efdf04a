#pragma once

#include <cstdint>
#include <vector>

#include "pg/translate/layout/layout.h"

extern "C" {
#include <access/transam.h>
}

namespace cqap::pg::query {

// A function, and the transaction that last wrote its row of pg_proc.
struct FunctionVersion {
  Oid function = InvalidOid;
  TransactionId writer = InvalidTransactionId;

  bool is_current() const;
};

struct Fingerprint {
  std::uint64_t hash = 0;      // of all that decides what an index stores, and of no name
  std::vector<Oid> row_types;  // the relations behind the composite types that it covers
  std::vector<FunctionVersion> functions;  // those that it covers, less the built-in ones
};

Fingerprint fingerprint_of(const Layout& layout);

}  // namespace cqap::pg::query
