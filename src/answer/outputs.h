#pragma once

#include <vector>

#include "answer/generation.h"
#include "join/answer.h"
#include "store/rows.h"

namespace cqap {

// Whether a branch's ids are the output columns as they stand.
bool lists_outputs(const Shape& shape, const Join& join);

// Turns a branch's answer from ids of its listed variables into ids of the output columns.
void to_outputs(const Generation& generation, const Join& join, Binding request, Answer& answer);

// Throws kOverflow if a count has.
void check_counts(const Answer& answer);

// Merges the answers of a union's branches: equal rows become one, and their counts add up.
class Merger {
 public:
  explicit Merger(std::size_t width) : rows_(width) {}

  void add(const Answer& branch);
  // If `ordered`, sorts the rows, which have one column, and keeps the first.
  void finish(bool ordered, std::size_t first_rows, Answer& out) const;

 private:
  RowSet rows_;
  Buffer<std::int64_t> counts_;
};

}  // namespace cqap
