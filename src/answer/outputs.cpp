#include "answer/outputs.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "join/counter.h"

namespace cqap {

bool lists_outputs(const Shape& shape, const Join& join) {
  if (std::cmp_not_equal(join.outputs.size(), join.listed().size())) return false;
  auto output = join.outputs.begin();
  for (const Var v : join.listed()) {
    if (output++->variable != v || shape.domains[join.domain(v)].tuple) return false;
  }
  return true;
}

void to_outputs(const Generation& generation, const Join& join, Binding request, Answer& answer) {
  const std::size_t width = join.listed().size();
  Buffer<Id> ids;
  ids.reserve(answer.rows * join.outputs.size());
  const CacheScope cache;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    scatter(answer.ids.data() + row * width, join.listed(), request);
    for (const JoinOutput& output : join.outputs) {
      const int domain = join.domain(output.variable);
      const Id id = request[number(output.variable)];
      const bool tuple = generation.shape.domains[domain].tuple;
      ids.push_back(tuple ? generation.values.part(domain, id, output.part) : id);
    }
    cache.relieve();
  }
  answer.ids = std::move(ids);
}

void check_counts(const Answer& answer) {
  if (std::ranges::any_of(answer.counts, [](std::int64_t count) { return count < 0; })) {
    throw Error(ErrorCode::kOverflow, "count is out of range for type bigint");
  }
}

void Merger::add(const Answer& branch) {
  for (std::size_t row = 0; row < branch.rows; ++row) {
    check_interrupts_at(row);
    const Word merged = rows_.add(branch.ids.data() + row * rows_.rows().width());
    if (branch.counts.empty()) continue;
    counts_.resize(rows_.size());
    const auto count = [](std::int64_t n) { return std::min(static_cast<Count>(n), kOverflow); };
    counts_[merged] =
        static_cast<std::int64_t>(plus(count(counts_[merged]), count(branch.counts[row])));
  }
}

void Merger::finish(bool ordered, std::size_t first_rows, Answer& out) const {
  const std::span<const Id> ids = rows_.rows().ids();
  out.ordered = ordered;
  if (!ordered) {
    out.rows = rows_.size();
    out.ids.assign(ids.begin(), ids.end());
    out.counts = counts_;
    return;
  }
  Rows sorted = rows_.rows();
  sorted.sort();
  out.rows = std::min(sorted.size(), first_rows);
  out.ids.assign(sorted[0], sorted[out.rows]);
  for (std::size_t row = 0; row < out.rows && !counts_.empty(); ++row) {
    out.counts.push_back(counts_[rows_.find(sorted[row])]);
  }
}

}  // namespace cqap
