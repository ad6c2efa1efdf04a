#include "panda/answer_layout.h"

#include <algorithm>
#include <cstring>

#include "base/assert.h"
#include "store/kernels.h"

namespace cqap {

std::size_t AnswerLayout::words(const Answer& answer) const {
  return is_set() ? ListMapWriter::set_words(IdSet::of(answer.ids)) : answer.rows * row_words();
}

void AnswerLayout::write(const Id* key, const Answer& answer, ListMapWriter& map) const {
  CQAP_ASSERT(answer.ids.size() == answer.rows * listed_);
  CQAP_ASSERT(listed_ != 1 || std::ranges::is_sorted(answer.ids));
  if (answer.rows == 0) {
    map.add_empty_mark(key);
  } else if (is_set()) {
    map.add_set(key, IdSet::of(answer.ids));
  } else if (!counts_) {
    map.add_rows(key, answer.ids, answer.rows);
  } else {
    Buffer<Word> rows(answer.rows * row_words());
    for (std::size_t row = 0; row < answer.rows; ++row) {
      Word* const count =
          std::copy_n(answer.ids.data() + row * listed_, listed_, rows.data() + row * row_words());
      std::memcpy(count, &answer.counts[row], sizeof(std::int64_t));
    }
    map.add_rows(key, rows, answer.rows);
  }
}

void AnswerLayout::read(Entry entry, Pages& pages, std::size_t rows, Answer& out) const {
  if (entry.is_empty_mark()) return;
  out.rows = std::min<std::size_t>(entry.count(), rows);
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
  const Word* row = entry.rows(pages, width, rows).data();
  for (std::size_t i = 0; i < out.rows && width > 0; ++i, row += width) {
    out.ids.insert(out.ids.end(), row, row + listed_);
    if (counts_) std::memcpy(&out.counts.emplace_back(), row + listed_, sizeof(std::int64_t));
  }
}

}  // namespace cqap
