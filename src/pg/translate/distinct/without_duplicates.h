#pragma once

#include "pg/translate/tree.h"

// A request returns the rows of the user's statement as a set. This states that rule as a query,
// which plain SQL runs as it is and from which translation starts.

namespace cqap::pg::query {

// A copy of any analysed SELECT, with its duplicates removed and its output columns' names made to
// differ. It locks what the statement reads, and holds for as long as those tables keep their keys.
//
// Rows are compared by their outputs and ORDER BY expressions, before LIMIT. Nothing is added to a
// statement that groups its rows or cannot repeat one. Otherwise it gets a DISTINCT, in its own
// query level if it can, and else in a SELECT around it that takes over ORDER BY and LIMIT. Where
// an output has no equality, that DISTINCT is on junk entries: see distinct_keys.h.
Query* without_duplicates(const Query* analysed);

// The same rows, but with a DISTINCT even where keys show that none can repeat. cqap_check compares
// with this, so that it does not share a mistake in that reasoning.
Query* without_duplicates_despite_keys(const Query* analysed);

// Whether `without_duplicates` has to add a DISTINCT.
bool could_repeat_rows(const Query* analysed);

}  // namespace cqap::pg::query
