#pragma once

#include "join/answer.h"
#include "join/counter.h"
#include "join/search.h"

namespace cqap {

// What the caller wants of an answer that has one listed variable.
struct Wish {
  bool ordered = false;
  std::size_t first_rows = kAll;  // only if ordered
};

// Answers whole requests to one branch by direct search.
//
// Here and in the other paths of a branch, an Answer's ids are those of the listed variables, and
// a count that has overflowed is negative.
class Direct {
 public:
  Direct(AnswerKind kind, const Join& join, const Input& input, SetAlgebra& sets)
      : kind_(kind), search_(join, input, sets), counter_(search_, input) {}

  // The request is in search().binding, and `out` is empty. May throw Abandoned.
  void answer(Wish wish, Answer& out);

  Search& search() { return search_; }

 private:
  void list(Wish wish, Answer& out);
  void count(std::size_t first_rows, Answer& out);

  AnswerKind kind_;
  Search search_;
  Counter counter_;
};

inline void clear(Answer& answer) {
  answer.rows = 0;
  answer.ids.clear();
  answer.counts.clear();
  answer.ordered = false;
}

}  // namespace cqap
