#include "join/groups.h"

#include <utility>

namespace cqap {

Groups::Groups(const OperatorContext& context, AnswerKind kind,
               std::span<const Aggregate> aggregates, std::size_t width, bool distinct)
    : counts_(kind == AnswerKind::kCounts), distinct_(distinct), known_(width) {
  for (const Aggregate& aggregate : aggregates) accumulators_.emplace_back(context, aggregate);
}

std::size_t Groups::add(const Id* row, Count count) {
  const std::size_t width = known_.rows().width();
  const std::size_t position = distinct_ ? result_.rows : width == 0 ? 0 : known_.add(row);
  if (position == result_.rows) {
    ++result_.rows;
    for (std::size_t c = 0; c < width; ++c) result_.ids.push_back(row[c]);
    if (counts_) result_.counts.push_back(0);
    for (const Accumulator& each : accumulators_) result_.aggregates.push_back(each.initial());
  }
  if (counts_) {
    result_.counts[position] = static_cast<std::int64_t>(plus(count_of(result_, position), count));
  }
  return position;
}

void Groups::merge(const Answer& answer) {
  const std::size_t width = known_.rows().width();
  const std::size_t aggregates = accumulators_.size();
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    const std::size_t position = add(answer.ids.data() + row * width, count_of(answer, row));
    for (std::size_t a = 0; a < aggregates; ++a) {
      accumulators_[a].merge(answer.aggregates[row * aggregates + a],
                             result_.aggregates[position * aggregates + a]);
    }
  }
}

void Groups::finish(Answer& out) {
  out.rows = result_.rows;
  out.ids = std::move(result_.ids);
  out.counts = std::move(result_.counts);
  out.aggregates = std::move(result_.aggregates);
}

Reducer::Reducer(const OperatorContext& context, const IdBranch& branch, const Join& join,
                 const Selection* selection)
    : branch_(branch),
      join_(join),
      selection_(selection),
      has_repeats_(branch.kind == AnswerKind::kCounts &&
                   !(branch.counted | branch.single).contains(join.query.head)),
      seen_(branch.counted.size()),
      groups_(context, branch.kind, branch.core->aggregates, branch.groups.size(),
              join.query.head - branch.single == branch.groups) {
  for (const int variable : branch.source->aggregated) {
    aggregated_.emplace_back(context, join, branch.locations[variable]);
  }
}

void Reducer::add(Binding binding, const Answer& rows) {
  const VarSet listed = join_.listed();
  const std::size_t width = listed.size();
  Binding key{};
  const CacheScope cache;
  for (std::size_t row = 0; row < rows.rows; ++row) {
    check_interrupts_at(row);
    cache.relieve();
    scatter(rows.ids.data() + row * width, listed, binding);
    if (selection_ != nullptr && !selection_->admits_row(binding)) continue;
    if (has_repeats_) {
      gather(binding, branch_.counted, key.data());
      const std::size_t known = seen_.size();
      if (seen_.add(key.data()) < known) continue;
    }
    gather(binding, branch_.groups, key.data());
    const Count count = count_of(rows, row);
    const std::size_t position = groups_.add(key.data(), count);
    for (std::size_t a = 0; a < aggregated_.size(); ++a) {
      groups_.aggregate(position, a, aggregated_[a].read(binding), count);
    }
  }
}

}  // namespace cqap
