#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pg/translate/translation.h"

// An index is defined by a function whose SQL body has two statements: a call of cqap_options, and
// the query. That function's OID identifies the index, and its owner owns the index.

namespace cqap::pg {

// The arguments of cqap_build, which every refresh uses again.
struct IndexOptions {
  std::string query;   // as written
  std::string budget;  // as written
  std::int32_t batch_size = 1;
  std::optional<std::int32_t> batch_degree;
  std::optional<std::int64_t> max_work;
};

struct IndexDefinition {
  Oid oid = InvalidOid;
  Oid owner = InvalidOid;
  IndexOptions options;
  AnalysedQuery analysed;  // in the memory context that was current when it was read
};

// Empty if there is no such function, or it is not a definition.
std::optional<IndexDefinition> find_definition(Oid function);
// The same, but raises 42704 in place of an empty result.
IndexDefinition read_definition(Oid function);
[[noreturn]] void refuse_missing_definition(Oid function);

// The definitions of this database, in order of OID. It reads only pg_depend, so the list may
// include other functions that call cqap_options: check each with find_definition.
std::vector<Oid> all_definitions();

// Creates the function, owned by the current user and named after the index, and returns its OID.
Oid create_definition(Oid schema, const std::string& index_name, const AnalysedQuery& analysed,
                      const IndexOptions& options);
// Writes `definition.options` into the function's body.
void replace_options(const IndexDefinition& definition);

}  // namespace cqap::pg
