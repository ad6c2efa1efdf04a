#pragma once

#include <cstdint>

#include "pg/translate/tree.h"

// Many spellings of a query level are brought to one, before a core is looked for in it.

namespace cqap::pg::query {

// What the reader of a level's rows can tell.
enum class Need : std::uint8_t {
  kBag,     // how often each comes
  kSet,     // only which come
  kExists,  // only whether one does
};

// The level's aggregates, each once, those written inside its subqueries too.
Expressions aggregates_of(const Query* level);

// If the aggregate gives the first value in some order, as min and bool_or do, that order's
// operator.
Oid sort_operator_of(const Aggref* aggregate);

// Whether the aggregate gives the same however often each row comes, as max does.
bool ignores_duplicates(const Aggref* aggregate);

// Whether the reader could tell if the level's join gave a row once more.
bool duplicates_matter(const Query* level, Need need);

// Rewrites, in place, a level that refers to no query around it. Returns false if it is of a kind
// whose FROM cannot be taken apart.
bool normalize_level(Query* level, Need need);

}  // namespace cqap::pg::query
