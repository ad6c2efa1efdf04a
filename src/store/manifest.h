#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <limits>
#include <vector>

#include "query/shape.h"
#include "store/dictionary.h"
#include "store/list_map.h"

namespace cqap {

// A generation's table of contents, which is all that opening an index reads. docs/format.md
// describes the parts that it points to.

// A table's projection onto `of`, grouped by `key`. A group's size is that key's degree.
struct Grouping {
  int table = 0;
  ColumnSet key;
  ColumnSet of;

  auto operator<=>(const Grouping&) const = default;
};

// Leads from each key of a grouping to its group, which is a set if it has one column, else rows.
struct InputIndex {
  Grouping grouping;
  std::uint64_t rows = 0;
  ListMap lists;
};

// The keys of a grouping, by falling degree.
struct Ranking {
  Grouping grouping;
  std::uint64_t rows = 0;
  Array by_rank;  // the key, then its degree
  Array ranks;    // by id, kNoId if it has none; only for a key of one column
};

// One variable of a stored view whose cells are chosen by degree.
struct Axis {
  int ranking = 0;
  Word ranks = 0;  // no cell has this rank or a later one
};

// Part of an S-view that is only ever tested: a staircase of cells, one bit each. A row is a set
// of ranks of one variable, under the ranks of the others. Its last member is not a cell, but says
// where the row ends. With two variables, a cell is in the rows of the one whose rank is lower.
struct Grid {
  VarSet view;
  std::vector<Axis> axes;
  std::vector<ListMap> rows;  // [0] runs along the last variable, [1] along the first
  bool symmetric = false;     // only cells whose ranks never fall are stored, so there is no [1]
};

// Part of the head's S-view: the whole answers of some requests. An answer is rows over the listed
// variables, each followed by two words if it has a count, and is a set if that makes one word.
struct StoredAnswers {
  std::vector<Axis> axes;
  ListMap answers;
  bool symmetric = false;  // as in Grid
};

// Part of an S-view as plain rows over `view` less `key`. A node that has children has a copy of
// its own, without the rows that would find nothing there.
struct ListedView {
  static constexpr int kShared = -1;

  int pmtd = kShared;
  VarSet view;
  VarSet key;
  ListMap lists;
};

struct ViewSize {
  VarSet view;
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;
};

struct BranchManifest {
  std::vector<Grid> grids;
  std::vector<StoredAnswers> answers;
  std::vector<ListedView> listed;
  std::vector<ViewSize> sizes;
  double limit = 1;              // T
  std::uint64_t panda_work = 0;  // the most that online PANDA does for one request
  // The same for a Sweep, or INT64_MAX if the join cannot be swept.
  std::uint64_t sweep_work = std::numeric_limits<std::int64_t>::max();
  std::uint64_t batch_size = 1;
  std::uint64_t batch_degree = 1;
  std::uint64_t batch_work = 0;  // as panda_work, for a batch of that size and degree
  double mean_rows = 0;          // of the answer to a request that is drawn like traffic
  Address plan;
  Word plan_words = 0;

  // The most work of the way that answers when direct search is abandoned.
  std::uint64_t fallback_work() const { return std::min(panda_work, sweep_work); }
};

struct Manifest {
  std::vector<Dictionary> dictionaries;  // by domain
  std::vector<ListMap> copies;  // by table: the count of each row that occurs twice or more
  std::vector<InputIndex> indexes;
  std::vector<Ranking> rankings;
  std::vector<BranchManifest> branches;

  // Null if there is none.
  const InputIndex* index(const Grouping& grouping) const;
  const Ranking* ranking(const Grouping& grouping) const;
};

// The groupings that direct search needs of a table: each leaves one column.
std::vector<Grouping> search_groupings(int table, int arity);

// Writes the manifest in the last blocks of the input area, and returns the key of the first.
BlockKey write_manifest(Manifest& manifest, AreaWriter& writer);
// Throws kDamaged unless the manifest fits the shape.
Manifest read_manifest(Pages& input, BlockKey key, const Shape& shape);

}  // namespace cqap
