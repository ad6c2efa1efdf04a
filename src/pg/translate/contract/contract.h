#pragma once

#include <cstdint>

#include "pg/translate/tree.h"

// What a request must return, as a query: the user's, with its duplicates removed.

namespace cqap::pg::query {

enum class Form : std::uint8_t {
  kExists,     // SELECT EXISTS (...), or several of them under AND and OR
  kLoneCount,  // one count, and always one row
  kGroups,     // any other query with GROUP BY or a count
  kRows,
};

struct Contract {
  Form form = Form::kRows;
  Query* plain = nullptr;   // gives the answer by plain SQL
  Query* select = nullptr;  // the same, but never a set operation at the top
  bool adds_distinct = false;
};

// Takes an expanded query, and may change it. Refuses what its top level cannot have.
Contract contract_of(Query* query);

// Contract::plain for a query that can no longer be translated, and need not be expanded. An output
// without equality is compared by its bytes, since the key that stood in for it may have gone.
Query* plain_query_without_keys(const Query* query);

// Refuses the clauses that no level of the indexed query may have.
void check_clauses(const Query* query);

bool is_count(const Aggref& aggregate);

// What a query evaluates above its join: the target list and HAVING.
List* upper_expressions(const Query* query);

// Adds a target to a query's DISTINCT, by the equality of its type.
void add_to_distinct(Query* query, TargetEntry* target);
// Adds a record to a query's DISTINCT, by the equality that goes with the operator `less`.
void add_record_to_distinct(Query* query, Node* record, Oid less);
inline constexpr Oid kRecordImageLess = 3190;  // *<, for which the catalog's header has no name

}  // namespace cqap::pg::query
