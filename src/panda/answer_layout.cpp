#include "panda/answer_layout.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/assert.h"
#include "store/kernels.h"

namespace cqap {
namespace {

// Stands for an aggregate that is NULL. No sum of fewer than 2^63 bigints comes near it.
constexpr Int128 kNullAggregate = Int128{-1} << 127;

// The last `rows` members of a set that has more.
void read_last(const IdSet& set, std::size_t rows, Buffer<Id>& out) {
  if (!set.is_bitmap()) {
    out.assign(set.words + set.count - rows, set.words + set.count);
    return;
  }
  for (Word at = set.bitmap_words; at-- > 0 && out.size() < rows;) {
    for (Word bits = set.words[at]; bits != 0 && out.size() < rows; bits ^= std::bit_floor(bits)) {
      out.push_back((set.first_word + at + 1) * kWordBits - 1 - std::countl_zero(bits));
    }
  }
  std::ranges::reverse(out);
}

}  // namespace

void AnswerLayout::write(const Answer& answer, EncodedLists& out) const {
  CQAP_ASSERT(answer.ids.size() == answer.rows * listed_);
  CQAP_ASSERT(!is_set() || std::ranges::is_sorted(answer.ids));
  if (answer.rows == 0) {
    out.add_empty_mark();
  } else if (is_set()) {
    out.add_set(IdSet::of(answer.ids));
  } else if (!counts_) {
    out.add_rows(answer.ids, answer.rows);
  } else {
    Buffer<Word> rows(answer.rows * row_words());
    for (std::size_t row = 0; row < answer.rows; ++row) {
      Word* const count =
          std::copy_n(answer.ids.data() + row * listed_, listed_, rows.data() + row * row_words());
      std::memcpy(count, &answer.counts[row], sizeof(std::int64_t));
      for (std::size_t a = 0; a < aggregates_; ++a) {
        const AggregateValue& aggregate = answer.aggregates[row * aggregates_ + a];
        const Int128 value = aggregate.null ? kNullAggregate : aggregate.value;
        std::memcpy(count + kCountWords + a * kAggregateWords, &value, sizeof value);
      }
    }
    out.add_rows(rows, answer.rows);
  }
}

void AnswerLayout::read(Entry entry, Pages& pages, Listing listing, Answer& out) const {
  if (entry.is_empty_mark()) return;
  out.rows = std::min<std::size_t>(entry.count(), listing.first_rows);
  const std::size_t skipped = listing.from_end ? entry.count() - out.rows : 0;
  if (is_set() && skipped > 0) {
    read_last(entry.set(pages), out.rows, out.ids);
    out.rows = out.ids.size();
    return;
  }
  if (is_set()) {
    out.ids.reserve(out.rows + kKernelSlack);
    entry.for_each_part(pages, [&](const IdSet& part) {
      const std::size_t done = out.ids.size();
      const std::size_t most = std::min<std::size_t>(out.rows - done, part.count);
      if (part.is_bitmap()) {
        const std::size_t room = std::min<std::size_t>(most, part.bitmap_words * kWordBits);
        out.ids.resize(done + room + kKernelSlack);
        const Found found = vector_kernels().intersect_bitmaps(part, part, {&out.ids[done], room});
        out.ids.resize(done + std::min(room, found.count));
      } else {
        out.ids.insert(out.ids.end(), part.words, part.words + most);
      }
      return out.ids.size() < out.rows;
    });
    out.rows = out.ids.size();
    return;
  }
  const std::size_t width = row_words();
  const Word* row = entry.rows(pages, width, skipped + out.rows).data() + skipped * width;
  for (std::size_t i = 0; i < out.rows && width > 0; ++i, row += width) {
    out.ids.insert(out.ids.end(), row, row + listed_);
    if (counts_) std::memcpy(&out.counts.emplace_back(), row + listed_, sizeof(std::int64_t));
    for (std::size_t a = 0; a < aggregates_; ++a) {
      Int128 value = 0;
      std::memcpy(&value, row + listed_ + kCountWords + a * kAggregateWords, sizeof value);
      out.aggregates.push_back(value == kNullAggregate ? AggregateValue{}
                                                       : AggregateValue{value, false});
    }
  }
}

}  // namespace cqap
