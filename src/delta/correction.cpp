#include "delta/correction.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"

namespace cqap {
namespace {

// A page is read with as many rows again to spare, and this many more for the sake of short pages.
constexpr std::size_t kSpareRows = 8;
// A search for one row in doubt is taken to cost as much as listing this many with the others.
constexpr std::size_t kRowsPerRecheck = 8;
// So few searches for single rows cost little in any case.
constexpr std::size_t kFreeRechecks = 16;

// Of an answer with one column whose rows are sorted before `middle` and from there on.
void merge_rows(Answer& answer, std::size_t middle) {
  if (answer.counts.empty()) {
    const auto first = answer.ids.begin();
    std::inplace_merge(first, first + static_cast<std::ptrdiff_t>(middle), answer.ids.end());
    return;
  }
  Buffer<std::pair<Id, std::int64_t>> rows(answer.rows);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = {answer.ids[i], answer.counts[i]};
  std::ranges::inplace_merge(rows, rows.begin() + static_cast<std::ptrdiff_t>(middle));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    answer.ids[i] = rows[i].first;
    answer.counts[i] = rows[i].second;
  }
}

}  // namespace

void Correction::Tally::note(const DeltaJoins& joins, int number, Count count) {
  if (DeltaJoins::is_gain(number)) {
    gained = plus(gained, count);
  } else {
    lost = plus(lost, count);
  }
  in_doubt = in_doubt || !joins.is_decisive(number);
}

// A sum that has overflowed says nothing about the difference.
std::optional<Count> Correction::Tally::result() const {
  if (in_doubt || gained == kTooMany || lost > gained) return {};
  return gained - lost;
}

void Correction::Touched::see_only(const Answer& first, std::size_t asked) {
  if (first.rows >= asked) horizon = std::min(horizon, first.ids[first.rows - 1]);
}

std::size_t Correction::rows_to_read(std::size_t first_rows) {
  return first_rows > kMaxIds ? kAll : 2 * first_rows + kSpareRows;
}

bool Correction::apply(const Binding& request, DeltaJoinSet touching, Listing listing,
                       Answer& answer) {
  if (!join_.listed().empty()) return correct_rows(request, touching, listing, answer);
  if (join_.kind == AnswerKind::kCounts) return correct_count(request, touching, answer);
  return correct_yes_or_no(request, touching, answer);
}

const Answer& Correction::search(Direct& direct, const Binding& binding, Listing listing) {
  direct.search().binding = binding;
  clear(found_);
  direct.answer(listing, found_);
  return found_;
}

// Follows the answer from step to step. Only a gain can alter a no, and only a loss a yes.
bool Correction::correct_yes_or_no(const Binding& request, DeltaJoinSet touching, Answer& answer) {
  while (touching != 0) {
    const int number = take_first(touching);
    if (DeltaJoins::is_gain(number) != (answer.rows == 0)) continue;
    if (search(joins_[number], request, {}).rows == 0) continue;
    if (answer.rows != 0) return false;
    answer.rows = 1;
  }
  return true;
}

bool Correction::correct_count(const Binding& request, DeltaJoinSet touching, Answer& answer) {
  Tally tally{answer.rows == 0 ? 0 : count_of(answer, 0)};
  while (touching != 0 && !tally.in_doubt) {
    const int number = take_first(touching);
    const Answer& found = search(joins_[number], request, {});
    if (found.rows > 0) tally.note(joins_, number, count_of(found, 0));
  }
  const std::optional<Count> count = tally.result();
  if (!count) return false;
  answer.rows = *count > 0 ? 1 : 0;
  answer.counts.assign(answer.rows, static_cast<std::int64_t>(*count));
  return true;
}

bool Correction::correct_rows(const Binding& request, DeltaJoinSet touching, Listing listing,
                              Answer& answer) {
  const std::size_t width = join_.listed().size();
  CQAP_ASSERT(!listing.from_end && (!listing.ordered || width == 1));
  const std::size_t asked = listing.ordered ? rows_to_read(listing.first_rows) : kAll;
  Touched touched{RowSet(width)};
  touched.see_only(answer, asked);
  while (touching != 0) {
    const int number = take_first(touching);
    const Answer& found =
        search(joins_[number], request, {.first_rows = asked, .ordered = asked != kAll});
    touched.see_only(found, asked);
    for (std::size_t row = 0; row < found.rows; ++row) {
      check_interrupts_at(row);
      const Word position = touched.rows.add(found.ids.data() + row * width);
      touched.tallies.resize(touched.rows.size());
      touched.tallies[position].note(joins_, number, count_of(found, row));
    }
  }
  if (touched.tallies.empty()) return true;
  take_out(touched, answer);
  return put_back(request, touched, listing.ordered, answer) &&
         (touched.horizon == kNoId || answer.rows >= listing.first_rows);
}

// Moves the touched rows of the built answer into their tallies, and drops those past the horizon.
void Correction::take_out(Touched& touched, Answer& answer) const {
  const std::size_t width = join_.listed().size();
  std::size_t kept = 0;
  for (std::size_t row = 0; row < answer.rows; ++row) {
    check_interrupts_at(row);
    const Id* const ids = answer.ids.data() + row * width;
    if (ids[0] > touched.horizon) break;
    if (const Word position = touched.rows.find(ids); position != RowSet::kAbsent) {
      Tally& tally = touched.tallies[position];
      tally.gained = plus(tally.gained, count_of(answer, row));
      continue;
    }
    for (std::size_t c = 0; c < width; ++c) answer.ids[kept * width + c] = ids[c];
    if (!answer.counts.empty()) answer.counts[kept] = answer.counts[row];
    ++kept;
  }
  answer.rows = kept;
  answer.ids.resize(kept * width);
  if (!answer.counts.empty()) answer.counts.resize(kept);
}

// Adds those touched rows that the answer has now. Returns false if too many are in doubt.
bool Correction::put_back(const Binding& request, const Touched& touched, bool ordered,
                          Answer& answer) {
  const Rows& rows = touched.rows.rows();
  Buffer<Word> order;
  std::size_t doubts = 0;
  for (Word position = 0; position < rows.size(); ++position) {
    if (rows[position][0] > touched.horizon) continue;
    order.push_back(position);
    doubts += touched.tallies[position].result() ? 0 : 1;
  }
  if (doubts > kFreeRechecks + (answer.rows + order.size()) / kRowsPerRecheck) return false;
  if (ordered) std::ranges::sort(order, {}, [&](Word position) { return rows[position][0]; });
  const std::size_t untouched = answer.rows;
  const CacheScope cache;
  for (const Word position : order) {
    const std::optional<Count> known = touched.tallies[position].result();
    const Count count = known ? *known : recheck(request, rows[position]);
    cache.relieve();
    if (count == 0) continue;
    answer.ids.insert(answer.ids.end(), rows[position], rows[position] + rows.width());
    if (join_.kind == AnswerKind::kCounts)
      answer.counts.push_back(static_cast<std::int64_t>(count));
    ++answer.rows;
  }
  if (ordered) merge_rows(answer, untouched);
  return true;
}

Count Correction::recheck(Binding request, const Id* row) {
  if (recheck_ == nullptr) {
    Join bound = join_;
    bound.query.access = bound.query.head;
    recheck_ = std::make_unique<DerivedJoin>(std::move(bound), input_, sets_);
  }
  scatter(row, join_.listed(), request);
  const Answer& found = search(recheck_->direct, request, {});
  return found.rows == 0 ? 0 : count_of(found, 0);
}

}  // namespace cqap
