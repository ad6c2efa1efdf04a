#include "join/branch_rows.h"

#include <algorithm>
#include <utility>

#include "join/row_order.h"

namespace cqap {

std::int64_t total_of(const Answer& answer) {
  if (answer.counts.empty()) return static_cast<std::int64_t>(answer.rows);
  Count total = 0;
  for (std::size_t row = 0; row < answer.rows; ++row) total = plus(total, count_of(answer, row));
  return static_cast<std::int64_t>(total);
}

void apply_having(CountInterval having, Answer& answer) {
  if (having.is_everything()) return;
  keep_rows(answer, [&](std::size_t row) { return having.contains(count_of(answer, row)); });
}

BranchRows::BranchRows(const OperatorContext& context, const IdBranch& branch)
    : context_(context),
      branch_(branch),
      lists_outputs_(std::cmp_equal(branch.source->outputs.size(), branch.groups.size())) {
  for (int column = 0; std::cmp_less(column, branch.source->outputs.size()); ++column) {
    const Location& location = branch.output(column);
    outputs_.emplace_back(context, branch.join, location);
    lists_outputs_ = lists_outputs_ && location.kind == Location::Kind::kVariable &&
                     branch.groups.contains(location.from) &&
                     branch.groups.position(location.from.front()) == column;
  }
}

const SortKey* BranchRows::leading_key(std::span<const SortKey> order) const {
  const auto found = std::ranges::find_if(order, [&](const SortKey& key) {
    return !key.output || !branch_.single.contains(branch_.output(*key.output).from);
  });
  return found == order.end() ? nullptr : &*found;
}

void BranchRows::keep_first(const SortKey& key, std::size_t rows, VarSet vars, Binding request,
                            Answer& answer) {
  if (!key.output) {
    keep_best(answer, rows, positions_,
              [&](std::size_t row) { return sort_position(count_of(answer, row), key); });
    return;
  }
  const ColumnReader& column = outputs_[*key.output];
  const ValueOrder& order = context_.orders.of(column.location().domain);
  const std::size_t width = vars.size();
  keep_best(answer, rows, positions_, [&](std::size_t row) {
    scatter(answer.ids.data() + row * width, vars, request);
    return sort_position(order.rank(column.read(request)), key);
  });
}

void BranchRows::drop_unwanted(const RowsWanted& wanted, const Binding& request, Answer& answer) {
  apply_having(wanted.having, answer);
  if (wanted.total) answer.total = total_of(answer);
  if (answer.rows <= wanted.first_rows) return;
  if (wanted.order.empty()) {
    keep_first_rows(answer, wanted.first_rows);
  } else if (const SortKey* const key = leading_key(wanted.order)) {
    keep_first(*key, wanted.first_rows, branch_.groups, request, answer);
  }
}

void BranchRows::read_outputs(Binding request, Answer& answer) {
  const std::size_t width = branch_.groups.size();
  spare_.resize(answer.rows * outputs_.size());
  Id* next = spare_.data();
  const CacheScope cache;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    scatter(answer.ids.data() + row * width, branch_.groups, request);
    for (const ColumnReader& column : outputs_) *next++ = column.read(request);
    cache.relieve();
  }
  answer.ids.swap(spare_);
}

}  // namespace cqap
