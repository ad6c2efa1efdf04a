#include "preprocess/grid_rows.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/assert.h"

namespace cqap {

GridRows::GridRows(const FillContext& context, Staircase& staircase, VarSet view, std::size_t axis)
    : context_(context),
      staircase_(staircase),
      view_(view),
      axis_(axis),
      variable_(axis == 0 ? view.front() : view.back()),
      ranks_(context.build.statistics().ranks(staircase.threshold().axes[axis])) {}

// Cuts a bitmap that starts at rank 0 down to the row, and adds the row's end.
IdSet GridRows::finish(Buffer<Word>& bits, Word first, Word end) {
  CQAP_ASSERT(first <= end && end / kWordBits < bits.size());
  const Word last_word = end / kWordBits;
  const Word end_bit = 1U << end % kWordBits;
  bits[first / kWordBits] &= ~Word{0} << first % kWordBits;
  bits[last_word] = (bits[last_word] & (end_bit - 1)) | end_bit;
  Word first_word = first / kWordBits;
  while (bits[first_word] == 0) ++first_word;
  Word count = 0;
  for (Word at = first_word; at <= last_word; ++at) {
    count += bits[at] == 0 ? 0 : std::popcount(bits[at]);
  }
  return {&bits[first_word], count, last_word - first_word + 1, first_word};
}

IdSet GridRows::search(Word first, Word end) {
  SetAlgebra& sets = context_.build.sets();
  const Scratch::Frame frame(sets.scratch);
  const VarSet free = (context_.join.query.all() - view_) | variable_;
  Frontier values = context_.direct.search().values_of(free, variable_);
  bits_.assign(end / kWordBits + 1, 0);
  sets.work.spend(values.size + bits_.size());
  if (values.size > 0) sets.make_walkable(values);
  for (const Id id : values.ids) {
    if (const Word rank = ranks_[id]; rank < end) bits_[rank / kWordBits] |= 1U << rank % kWordBits;
  }
  return finish(bits_, first, end);
}

void GridRows::search_lanes(std::span<const Word> ends, Word skip,
                            const std::function<void(Word row, const IdSet& ranks)>& use) {
  CQAP_ASSERT(std::ranges::is_sorted(ends, std::greater()));
  constexpr Word kSquare = 64;  // the side of what `transpose` turns
  LaneSearch lanes(context_.direct.search(), (view_ - variable_).front(), variable_,
                   context_.build.universe(context_.join));
  std::vector<Id> sources;
  std::vector<Buffer<Word>> rows(kLanes);
  for (Word first = 0; first < ends.size(); first += kLanes) {
    const std::span<const Word> pass = ends.subspan(first, std::min(kLanes, ends.size() - first));
    sources.clear();
    for (Word lane = 0; lane < pass.size(); ++lane) {
      sources.push_back(staircase_.id(1 - axis_, first + lane));
      rows[lane] = Buffer<Word>(2 * (std::size_t{pass[lane]} / kSquare + 1));
    }
    lanes.run(sources);
    // The search has a word of lanes for each target. Turn squares of those into words of rows.
    for (Word rank = first; rank < pass.front(); rank += kSquare) {
      check_interrupts();
      std::array<const Lanes*, kSquare> targets{};
      const Word count = std::min(kSquare, pass.front() - rank);
      for (Word i = 0; i < count; ++i) targets[i] = &lanes.reaching(staircase_.id(axis_, rank + i));
      for (Word lane = 0; lane < pass.size() && rank < pass[lane]; lane += kSquare) {
        std::array<std::uint64_t, kSquare> square{};
        std::uint64_t any = 0;
        for (Word i = 0; i < count; ++i) any |= square[i] = targets[i]->words[lane / kSquare];
        if (any == 0) continue;
        transpose(square);
        for (Word i = 0; i < kSquare && lane + i < pass.size() && rank < pass[lane + i]; ++i) {
          rows[lane + i][rank / kWordBits] = static_cast<Word>(square[i]);
          rows[lane + i][rank / kWordBits + 1] = static_cast<Word>(square[i] >> kWordBits);
        }
      }
    }
    for (Word lane = 0; lane < pass.size(); ++lane) {
      use(first + lane, finish(rows[lane], first + lane + skip, pass[lane]));
    }
  }
}

}  // namespace cqap
