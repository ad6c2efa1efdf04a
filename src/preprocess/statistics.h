#pragma once

#include <cstdint>
#include <map>

#include "preprocess/tables.h"

namespace cqap {

// The degrees in a build's tables: the paper's degree constraints (section 2), and the order of
// each variable's values by degree. Each is measured when it is first asked for, and then kept.
class Statistics {
 public:
  // The tables must outlive it.
  explicit Statistics(const Tables& tables) : tables_(tables) {}

  // The size of the grouping's largest group, and at least 1.
  std::uint64_t max_degree(const Grouping& grouping);
  // Each key followed by its degree, by falling degree. A key's position here is its rank.
  const Rows& ranked(const Grouping& grouping);
  // For a key of one column: by id, its rank, or kNoId if the column lacks that id.
  const Buffer<Word>& ranks(const Grouping& grouping);

 private:
  using VisitDegree = std::function<void(const Id* key, Word degree)>;

  void for_each_degree(const Grouping& grouping, const VisitDegree& visit) const;

  const Tables& tables_;
  std::map<Grouping, Rows> ranked_;
  std::map<Grouping, Buffer<Word>> ranks_;
  std::map<Grouping, std::uint64_t> max_degrees_;
};

}  // namespace cqap
