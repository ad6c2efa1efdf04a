#pragma once

#include <cstddef>

#include "join/column_reader.h"
#include "join/search.h"

namespace cqap {

// The first rows of a join that lists one variable, in the order of a column that it determines.
struct PageRequest {
  const Location& column;  // ColumnInverse::exists for it and the listed variable
  SortKey key;
  RankInterval ranks;  // no row's value lies outside these
  std::size_t rows;
};

// Finds a page without listing the join: it walks the column's values in order, and tests the
// listed variable's values under each for a solution. That takes about `rows` times the share of
// values that have none, so it suits large answers, where listing is slowest. The walk keeps an
// estimate of what listing would cost, and gives up when it expects to cost more.
//
// The request is in the search's binding. If it returns true, `out` has values that have a
// solution, in any order, and among them all that sort before the last row of the page or tie with
// it.
bool find_page(const OperatorContext& context, Search& search, const PageRequest& request,
               Buffer<Id>& out);

}  // namespace cqap
