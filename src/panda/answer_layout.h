#pragma once

#include <cstddef>

#include "join/direct.h"
#include "store/list_map.h"

namespace cqap {

// How the whole answer to one request lies in StoredAnswers. The build writes through it and
// requests read through it.
//
// An answer with no rows is Entry::kEmptyMark. One with a single listed variable and no counts is a
// set of ids. Any other is rows: the listed variables' ids, then two words for a count, if any.
// With a single listed variable, the rows are in rising order.
//
// If the join has a Summary, that is stored instead: rows in any order over its groups, each with a
// count and then four words for each aggregate.
class AnswerLayout {
 public:
  explicit AnswerLayout(const Join& join)
      : listed_((join.summary ? join.summary->groups : join.listed()).size()),
        counts_(join.kind == AnswerKind::kCounts),
        aggregates_(join.summary ? join.summary->aggregates : 0) {}

  void write(const Answer& answer, EncodedLists& out) const;
  // Reads the rows that `listing` asks for into an empty answer. The entry must be of some list.
  void read(Entry entry, Pages& pages, Listing listing, Answer& out) const;

 private:
  static constexpr std::size_t kCountWords = sizeof(std::int64_t) / sizeof(Word);
  static constexpr std::size_t kAggregateWords = sizeof(Int128) / sizeof(Word);

  bool is_set() const { return listed_ == 1 && !counts_; }
  std::size_t row_words() const {
    return listed_ + (counts_ ? kCountWords : 0) + aggregates_ * kAggregateWords;
  }

  std::size_t listed_;
  bool counts_;
  std::size_t aggregates_;
};

}  // namespace cqap
