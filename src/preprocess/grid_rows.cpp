#include "preprocess/grid_rows.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/assert.h"

namespace cqap {
namespace {

// The side of what `transpose` turns. A bitmap of a row starts at a multiple of it.
constexpr Word kSquare = 64;
// Rows are gathered as bitmaps if they have a member for this many cells, and else as lists.
// Turning the bits of that many cells takes about as long as listing one.
constexpr std::uint64_t kCellsPerMember = 64;

Word first_word_of(const GridRow& row) { return row.first / kSquare * (kSquare / kWordBits); }

void clear_bitmap(Buffer<Word>& bits, const GridRow& row) {
  bits.assign((row.end / kSquare + 1) * (kSquare / kWordBits) - first_word_of(row), 0);
}

// Cuts the bitmap down to the row, and adds the row's end.
void add_bitmap(Buffer<Word>& bits, const GridRow& row, EncodedLists& out) {
  CQAP_ASSERT(row.first <= row.end);
  const Word base = first_word_of(row);
  const Word last = row.end / kWordBits - base;
  const Word end_bit = 1U << row.end % kWordBits;
  Word first = row.first / kWordBits - base;
  bits[first] &= ~Word{0} << row.first % kWordBits;
  bits[last] = (bits[last] & (end_bit - 1)) | end_bit;
  while (bits[first] == 0) ++first;
  Word count = 0;
  for (Word at = first; at <= last; ++at) count += bits[at] == 0 ? 0 : std::popcount(bits[at]);
  out.add_set({&bits[first], count, last - first + 1, base + first});
}

void add_list(Buffer<Word>& ranks, const GridRow& row, EncodedLists& out) {
  ranks.push_back(row.end);
  out.add_set(IdSet::of(ranks));
}

}  // namespace

GridRows::GridRows(const FillContext& context, StaircaseView& view, int thread)
    : staircase_(view.staircase()),
      view_(view.view()),
      universe_(context.build.universe(context.join)),
      search_(context.join, context.build.input(), context.build.sets(thread)),
      members_(1) {
  for (const Grouping& axis : staircase_.threshold().axes) {
    ranks_.push_back(&context.build.statistics().ranks(axis));
  }
}

void GridRows::release() {
  lanes_.reset();
  members_ = std::vector<Buffer<Word>>(1);
}

void GridRows::search(std::size_t axis, const GridRow& row, EncodedLists& out) {
  SetAlgebra& sets = search_.sets();
  const Scratch::Frame frame(sets.scratch);
  staircase_.bind(row.ranks, view_, search_.binding);
  const Var along = variable(axis);
  Frontier values = search_.values_of((search_.join().query.all() - view_) | along, along);
  if (values.size > 0) sets.make_walkable(values);
  const Buffer<Word>& ranks = *ranks_[axis];
  Buffer<Word>& members = members_.front();
  const auto for_members = [&](const auto& visit) {
    for (const Id id : values.ids) {
      if (ranks[id] >= row.first && ranks[id] < row.end) visit(ranks[id]);
    }
  };
  // Sorting an id takes as long as clearing and counting a few words.
  const std::size_t words = (row.end - row.first) / kWordBits;
  sets.work.spend(values.size + std::min(words, 8 * values.size));
  if (8 * values.size < words) {
    members.clear();
    for_members([&](Word rank) { members.push_back(rank); });
    std::ranges::sort(members);
    add_list(members, row, out);
    return;
  }
  clear_bitmap(members, row);
  const Word base = first_word_of(row);
  for_members([&](Word rank) { members[rank / kWordBits - base] |= 1U << rank % kWordBits; });
  add_bitmap(members, row, out);
}

void GridRows::search_lanes(std::size_t axis, std::span<const GridRow> rows, EncodedLists& out) {
  CQAP_ASSERT(rows.size() <= kLanes);
  if (!lanes_) {
    // This is not counted, lest the work of these rows depend on which thread finds them.
    const Work before = work();
    lanes_.emplace(search_, view_.front(), view_.back(), universe_);
    work() = before;
  }
  members_.resize(std::max(members_.size(), rows.size()));
  std::vector<Id> sources;
  std::uint64_t cells = 0;
  Word first = kNoId;
  Word end = 0;
  for (const GridRow& row : rows) {
    sources.push_back(staircase_.id(1 - axis, row.ranks[1 - axis]));
    cells += row.end - row.first;
    first = std::min(first, row.first);
    end = std::max(end, row.end);
  }
  lanes_->run(variable(1 - axis), sources);

  Rows targets(2);  // each a rank and its id
  std::uint64_t members = 0;
  for (const Id id : lanes_->reached()) {
    const std::array<Word, 2> target{(*ranks_[axis])[id], id};
    work().spend(4);
    if (target[0] < first || target[0] >= end) continue;
    targets.add(target.data());
    for (const std::uint64_t word : lanes_->reaching(id).words) members += std::popcount(word);
    if (members * kCellsPerMember > cells) break;
  }
  const bool dense = members * kCellsPerMember > cells;
  work().spend(4 * std::min(members, cells / kCellsPerMember));
  if (dense) {
    mark_members(axis, rows);
  } else {
    list_members(rows, targets);
  }
  for (std::size_t lane = 0; lane < rows.size(); ++lane) {
    (dense ? add_bitmap : add_list)(members_[lane], rows[lane], out);
  }
}

void GridRows::list_members(std::span<const GridRow> rows, Rows& targets) {
  for (std::size_t lane = 0; lane < rows.size(); ++lane) members_[lane].clear();
  targets.sort(1, 1);
  for (std::size_t i = 0; i < targets.size(); ++i) {
    check_interrupts_at(i);
    const Word rank = targets[i][0];
    const Lanes& reaching = lanes_->reaching(targets[i][1]);
    for (std::size_t at = 0; at < kLanes / kSquare; ++at) {
      for (std::uint64_t bits = reaching.words[at]; bits != 0; bits &= bits - 1) {
        const std::size_t lane = at * kSquare + std::countr_zero(bits);
        if (rank >= rows[lane].first && rank < rows[lane].end) members_[lane].push_back(rank);
      }
    }
  }
}

// The search has a word of lanes for each target. This turns squares of those into words of rows.
void GridRows::mark_members(std::size_t axis, std::span<const GridRow> rows) {
  Word first = kNoId;
  std::array<Word, kLanes / kSquare> ends{};  // of the longest row in each word of lanes
  for (std::size_t lane = 0; lane < rows.size(); ++lane) {
    clear_bitmap(members_[lane], rows[lane]);
    first = std::min(first, first_word_of(rows[lane]) * kWordBits);
    ends[lane / kSquare] = std::max(ends[lane / kSquare], rows[lane].end);
  }
  const Word end = std::ranges::max(ends);
  for (Word rank = first; rank < end; rank += kSquare) {
    check_interrupts();
    std::array<const Lanes*, kSquare> targets{};
    const Word count = std::min(kSquare, end - rank);
    for (Word i = 0; i < count; ++i) targets[i] = &lanes_->reaching(staircase_.id(axis, rank + i));
    for (std::size_t at = 0; at < ends.size(); ++at) {
      std::array<std::uint64_t, kSquare> square{};
      std::uint64_t any = 0;
      for (Word i = 0; i < count && rank < ends[at]; ++i) any |= square[i] = targets[i]->words[at];
      if (any == 0) continue;
      transpose(square);
      for (std::size_t i = 0, lane = at * kSquare; i < kSquare && lane < rows.size(); ++i, ++lane) {
        const Word word = rank / kWordBits - first_word_of(rows[lane]);
        if (word >= members_[lane].size()) continue;
        members_[lane][word] = static_cast<Word>(square[i]);
        members_[lane][word + 1] = static_cast<Word>(square[i] >> kWordBits);
      }
    }
  }
}

}  // namespace cqap
