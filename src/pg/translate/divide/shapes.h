#pragma once

#include "pg/translate/divide/level_join.h"
#include "pg/translate/divide/scan_builder.h"

// From the outputs of a core to the columns of its level.
//
// Each output carries one table column of each arm. A *shape* says which conditions a row must
// still meet, and how its outputs give the level's columns. Most cores have one shape, with no
// condition. Where the arms of a union differ, each outputs the number of its shape as well.

namespace cqap::pg::query {

// Expressions of the level, over the scan.
struct ScanView {
  Expressions columns;
  Expressions conditions;
};

// Gives the arms their outputs, and the scan its columns, for the level's columns `read`. With
// `by_identity`, one row of the join may come as several rows of the answer. The scan must then be
// wrapped, and its wrapper keeps one of them.
ScanView assign_shapes(LevelJoin& join, const Expressions& read, bool by_identity,
                       ScanBuilder& scan);

}  // namespace cqap::pg::query
