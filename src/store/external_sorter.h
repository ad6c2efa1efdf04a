#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "base/resources.h"
#include "store/rows.h"
#include "store/spool.h"

namespace cqap {

// Sorts any number of rows of ids by their first columns, and keeps the order of those that tie.
// What does not fit in half of the memory that is left is sorted in runs, which go to a temporary
// file and are merged at the end.
class ExternalSorter {
 public:
  // Is given the next `count` rows, one after another.
  using VisitRows = std::function<void(const Id* rows, std::size_t count)>;

  // With `expected` rows, it allocates only once.
  ExternalSorter(std::size_t width, std::size_t key_width, const Resources& resources,
                 std::size_t expected = 0)
      : key_width_(key_width),
        resources_(resources),
        expected_(expected),
        open_(width),
        runs_(width, resources.files) {}

  // The next row, for the caller to fill in.
  Id* add() {
    if (used_ == open_.size()) [[unlikely]] {
      make_room();
    }
    return open_[used_++];
  }

  // Visits all rows in order. It can be called once.
  void finish(const VisitRows& visit);

 private:
  void make_room();
  void sort_open();
  void end_run();
  void merge(const VisitRows& visit) const;

  std::size_t key_width_;
  Resources resources_;
  std::size_t expected_;
  Rows open_;  // its first `used_` rows are the run that is being collected
  std::size_t used_ = 0;
  Spool runs_;
  std::vector<std::size_t> run_ends_;
};

}  // namespace cqap
