#include "join/summarizer.h"

#include <algorithm>

#include "join/groups.h"
#include "join/row_order.h"

namespace cqap {
namespace {

// These are judgements. A ranking keeps this many times its page, so that it still fills one once
// changes have put its last rows in doubt, and more if conditions may reject rows.
constexpr std::size_t kSpareForChanges = 2;
constexpr std::size_t kSpareForConditions = 4;
// The rows that tie with the last are kept too, unless they make it this many times longer.
constexpr std::size_t kMostGrowthByTies = 4;
// Reading and folding a value of an aggregate takes about as long as this much work.
constexpr std::uint64_t kWorkPerValue = 16;

}  // namespace

Summarizer::Summarizer(const Shape& shape, const Join& join, const Manifest& manifest, Pages& pages,
                       const Input& input, SetAlgebra& sets)
    : branch_(shape.cores[join.summary->core][join.summary->branch]),
      values_(shape, manifest, pages, {}),
      orders_(shape, values_),
      context_{input, values_, orders_, sets} {}

void Summarizer::summarize(const Binding& request, Answer& answer) {
  const Summary& summary = *branch_.join.summary;
  if (!Reducer::is_needless(branch_, branch_.join)) {
    context_.sets.work.spend(kWorkPerValue * answer.rows * summary.aggregates);
    Reducer reducer(context_, branch_, branch_.join, nullptr);
    reducer.add(request, answer);
    reducer.finish(answer);
  }
  if (!summary.best_rows) return;
  const std::size_t page = std::clamp<std::uint64_t>(*summary.best_rows, 1, kMaxIds);
  cut(page * (branch_.has_conditions() ? kSpareForConditions : kSpareForChanges), answer);
}

void Summarizer::cut(std::size_t rows, Answer& answer) {
  const std::size_t whole = answer.rows;
  context_.sets.work.spend(whole);
  keep_best(answer, rows, positions_,
            [&](std::size_t row) { return kTooMany - count_of(answer, row); });
  if (answer.rows > rows * kMostGrowthByTies) {
    Count least = kTooMany;
    for (std::size_t row = 0; row < answer.rows; ++row)
      least = std::min(least, count_of(answer, row));
    keep_rows(answer, [&](std::size_t row) { return count_of(answer, row) > least; });
  }
  if (answer.rows == whole) return;
  ++answer.rows;
  answer.ids.resize(answer.rows * branch_.groups.size());
  answer.counts.push_back(0);
  answer.aggregates.resize(answer.rows * branch_.core->aggregates.size());
}

bool Summarizer::remove_cut(Answer& summary) {
  if (summary.rows == 0 || summary.counts.back() != 0) return false;
  keep_first_rows(summary, summary.rows - 1);
  return true;
}

}  // namespace cqap
