#pragma once

#include <string>
#include <vector>

#include "pg/translate/divide/division.h"

// The query that PostgreSQL runs on the index's output.

namespace cqap::pg::query {

// The name of the tuplestore that it reads.
inline constexpr const char* kOutputName = "index_output";

// The columns of that tuplestore.
std::vector<Slot> output_columns(const Division& division);

// A new tree, not yet rewritten, for the planner to fit to that many rows. For Form::kExists it
// returns an empty row or none.
Query* finish_query(const Division& division, double expected_rows);

// The same as lines of SQL.
std::vector<std::string> finish_query_text(const Division& division);

}  // namespace cqap::pg::query
