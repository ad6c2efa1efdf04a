#pragma once

#include <optional>
#include <vector>

#include "join/answer.h"
#include "join/counter.h"
#include "join/search.h"

namespace cqap {

// What the caller wants of an answer that has one listed variable.
struct Listing {
  // Only so many rows are needed. If ordered, they are the first, or with `from_end` the last, and
  // either way they come in rising order. A path may give more.
  std::size_t first_rows = kAll;
  bool ordered = false;
  bool from_end = false;
};

// Answers single requests to one join by direct search. Here and in the other paths of a join, an
// Answer's ids are those of the listed variables.
class Direct {
 public:
  Direct(const Join& join, const Input& input, SetAlgebra& sets, Selection* selection = nullptr)
      : input_(input), search_(join, input, sets, selection), counter_(search_, input) {}

  // The request is in search().binding, and `out` is empty. May throw Abandoned.
  void answer(Listing listing, Answer& out);

  // A hint that `answer` may be called for the request in the binding.
  void prefetch() {
    for (const Probe* anchor : anchors()) anchor->prefetch_degree(search_.binding);
  }

  // Adds the counts to rows that `answer` would list.
  void count(Answer& out);
  bool counts_each_row_once() const {
    const Join& join = search_.join();
    return join.kind != AnswerKind::kCounts ||
           (join.counted.empty() && !counter_.has_duplicates(join.query.all()));
  }

  Search& search() { return search_; }

 private:
  // The probes with which every search begins: those from the request's values.
  std::span<const Probe* const> anchors() { return anchors_ ? *anchors_ : find_anchors(); }
  std::span<const Probe* const> find_anchors();
  void list(Listing listing, Answer& out);

  const Input& input_;
  Search search_;
  Counter counter_;
  std::optional<std::vector<const Probe*>> anchors_;
};

}  // namespace cqap
