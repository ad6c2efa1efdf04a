#pragma once

#include <string>

#include "harness/connection.h"

namespace cqap::bench {

// The contents of a file, which may be compressed with gzip.
std::string read_file(const std::string& path);

bool table_exists(Connection& connection, const std::string& table);

// Makes sure that a table is there and as it was loaded. Real ones come from files in `folder`,
// and these are generated:
//
//   classes  eight classes of 2^17 rows: for j = 4 to 11, sets of 2^j members drawn from 4^j
//   layers   a graph of four layers, in which no heavy source has a path to a heavy target
//   cnr10    ten copies of cnr, each with one link in a hundred leading into the next copy
//   cnr32    32 copies of cnr that are not linked, and have no B-trees: see copy_stride
void provide_table(Connection& connection, const std::string& table, const std::string& folder);

// What each copy of `original` adds to the values of the copy before.
std::int64_t copy_stride(Connection& connection, const std::string& original);

// Makes `table` anew from a query, with both B-trees, vacuumed and analysed.
void create_table(Connection& connection, const std::string& table, const std::string& query);

// Brings a table, its TOAST and its indexes into shared buffers, and takes this backend's page
// faults on them.
void prewarm(Connection& connection, const std::string& table);

// The seconds that it takes to make a table's two B-trees once more.
double time_btrees(Connection& connection, const std::string& table);

// Commits `count` changes: half delete a random row, half insert a new one whose columns come from
// two random rows. They are noted, so that provide_table undoes them even after an interruption.
void change_rows(Connection& connection, const std::string& table, std::size_t count);
// The same for two changes to a graph: it deletes the edge whose ends have the fewest others, and
// inserts one between two new vertices.
void change_remote_rows(Connection& connection, const std::string& table);

}  // namespace cqap::bench
