#include "preprocess/statistics.h"

#include <algorithm>
#include <array>

#include "base/assert.h"
#include "base/interrupts.h"

namespace cqap {

// By rising key. Where the groups are whole rows under one column, counting them needs no sort.
void Statistics::for_each_degree(const Grouping& grouping, const VisitDegree& visit) const {
  const bool whole_rows = grouping.of.size() == tables_.arity(grouping.table);
  if (whole_rows && grouping.key.empty()) {
    const auto rows = static_cast<Word>(tables_.size(grouping.table));
    if (rows > 0) visit(nullptr, rows);
  } else if (whole_rows && grouping.key.size() == 1) {
    const Buffer<Word> counts = tables_.histogram(grouping.table, grouping.key.front());
    for (Id id = 0; id < counts.size(); ++id) {
      check_interrupts_at(id);
      if (counts[id] > 0) visit(&id, counts[id]);
    }
  } else {
    tables_.for_each_group(grouping, false,
                           [&](const Id* key, std::span<const Id> /*rows*/, std::size_t size) {
                             visit(key, static_cast<Word>(size));
                           });
  }
}

std::uint64_t Statistics::max_degree(const Grouping& grouping) {
  if (const auto known = max_degrees_.find(grouping); known != max_degrees_.end()) {
    return known->second;
  }
  Word most = 1;
  for_each_degree(grouping, [&](const Id* /*key*/, Word degree) { most = std::max(most, degree); });
  return max_degrees_[grouping] = most;
}

const Rows& Statistics::ranked(const Grouping& grouping) {
  if (const auto known = ranked_.find(grouping); known != ranked_.end()) return known->second;
  Rows all(grouping.key.size() + 1);
  for_each_degree(grouping, [&](const Id* key, Word degree) {
    std::array<Word, kMaxVariables + 1> record{};
    *std::copy_n(key, grouping.key.size(), record.begin()) = degree;
    all.add(record.data());
  });
  const auto most = static_cast<Word>(max_degree(grouping));
  Rows order(2);
  order.resize(all.size());
  for (Word row = 0; row < all.size(); ++row) {
    order[row][0] = most - all[row][all.width() - 1];
    order[row][1] = row;
  }
  order.sort();
  Rows result(all.width());
  for (std::size_t rank = 0; rank < all.size(); ++rank) {
    check_interrupts_at(rank);
    result.add(all[order[rank][1]]);
  }
  return ranked_[grouping] = std::move(result);
}

const Buffer<Word>& Statistics::ranks(const Grouping& grouping) {
  if (const auto known = ranks_.find(grouping); known != ranks_.end()) return known->second;
  CQAP_ASSERT(grouping.key.size() == 1);
  const Rows& keys = ranked(grouping);
  Buffer<Word> by_id(tables_.universe(grouping.table, grouping.key.front()), kNoId);
  for (Word rank = 0; rank < keys.size(); ++rank) by_id[keys[rank][0]] = rank;
  return ranks_[grouping] = std::move(by_id);
}

}  // namespace cqap
