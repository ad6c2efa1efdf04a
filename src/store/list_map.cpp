#include "store/list_map.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "base/interrupts.h"
#include "store/external_sorter.h"
#include "store/hash.h"

namespace cqap {
namespace {

using Record = std::array<Word, kMaxVariables + Entry::kWords>;

}  // namespace

[[gnu::flatten]] std::optional<bool> Entry::contains_before_last(Pages& pages, Id id) const {
  if (count() > 1 && is_bitmap()) {
    // Most bitmaps begin with the first word, so the one to test can come along with the header.
    pages.prefetch(address() + (kHeaderWords + id / kWordBits));
    const Header header = bitmap_header(pages);
    if (id / kWordBits < header.first_word) return false;
    const Word at = id / kWordBits - header.first_word;
    if (at >= header.length) return {};
    const Word from_id = *pages.words(address() + (kHeaderWords + at), 1) >> id % kWordBits;
    // A bitmap's last word holds its last member.
    if (at + 1 == header.length && from_id <= 1) return {};
    return (from_id & 1U) != 0;
  }
  if (count() <= 1 || address().offset + count() <= kBlockWords) {
    // The last member, and those that the first three steps of a binary search may test.
    constexpr Word kEighths = 8;
    for (Word i = 1; count() > 2 * kEighths && i <= kEighths; ++i)
      pages.prefetch_word({address().block, address().offset + count() * i / kEighths - 1});
    const IdSet whole = set(pages);
    if (whole.empty() || id >= whole.back()) return {};
    return whole.contains(id);
  }
  const auto member = [&](Word position) { return *pages.words(address() + position, 1); };
  Word low = 0;
  for (Word high = count(); low < high;) {
    const Word middle = low + (high - low) / 2;
    if (member(middle) > id) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  if (low == count()) return {};
  return low > 0 && member(low - 1) == id;
}

Entry ListMap::probe(Pages& pages, const Id* key) const {
  auto slot = static_cast<Word>(home_slot(hash_words({key, key_width}), directory.size));
  for (Word tries = 0; tries < directory.size; ++tries) {
    const Word* const record = directory.record(pages, slot);
    const Entry entry(record + key_width);
    Word differ = 0;
    for (Word i = 0; i < key_width; ++i) differ |= record[i] ^ key[i];
    if (differ == 0 || entry.count() == 0) return entry;
    slot = slot + 1 == directory.size ? 0 : slot + 1;
  }
  return {};
}

void ListMapWriter::add(const Id* key, const EncodedLists::List& list) {
  if (list.count == 0) return;
  if (list.is_empty_mark()) {
    add_empty_mark(key);
  } else if (list.words.empty()) {
    add_entry(key, {list.held, list.count});
  } else {
    add_entry(key, Entry::encode(writer_.write(list.words), list.count, list.bitmap));
  }
}

void ListMapWriter::add_set(const Id* key, const IdSet& set) {
  next_.clear();
  next_.add_set(set, bitmap_bias_);
  add(key, next_[0]);
}

void ListMapWriter::add_rows(const Id* key, std::span<const Word> rows, std::size_t count) {
  next_.clear();
  next_.add_rows(rows, count);
  add(key, next_[0]);
}

void ListMapWriter::add_entry(const Id* key, Entry::Words entry) {
  check_interrupts_at(keys_++);
  if (hashed_) {
    Record record;
    std::ranges::copy(entry, std::copy_n(key, key_width_, record.begin()));
    records_.add(record.data());
    return;
  }
  const std::size_t at = (key_width_ == 0 ? 0 : std::size_t{key[0]}) * Entry::kWords;
  if (entries_.size() <= at) entries_.resize(at + Entry::kWords);
  CQAP_ASSERT(key_width_ <= 1 && Entry(&entries_[at]).count() == 0);
  std::ranges::copy(entry, entries_.data() + at);
}

// The table need not fit in memory, as it is written from start to end. In the order of their home
// slots, each key takes its home or else the slot after the key before.
Spool ListMapWriter::hash_table() {
  const std::size_t width = records_.width();
  const std::size_t slots = keys_ + keys_ / 3 + 1;
  if (slots > ~Word{0}) {
    throw Error(ErrorCode::kLimitExceeded, "table has too many rows for a cqap index");
  }
  records_.finish();
  ExternalSorter sorter(1 + width, 1, writer_.resources(), keys_);
  for (std::size_t i = 0; i < keys_; ++i) {
    check_interrupts_at(i);
    Id* const row = sorter.add();
    row[0] = static_cast<Word>(home_slot(hash_words({records_[i], key_width_}), slots));
    std::copy_n(records_[i], width, row + 1);
  }
  records_ = Spool(width, nullptr);
  Spool by_home(1 + width, writer_.resources().files);
  std::size_t end = 0;
  sorter.finish([&](const Id* rows, std::size_t count) {
    by_home.add(rows, count);
    for (std::size_t i = 0; i < count; ++i) {
      end = std::max<std::size_t>(end, rows[i * (1 + width)]) + 1;
    }
  });
  by_home.finish();

  // The last keys may run past the end, and so come round to the first slots. The others then move
  // up into gaps, of which there are more than enough.
  const std::size_t unwrapped = keys_ - (end - std::min(end, slots));
  constexpr Record kEmpty{};
  Spool table(width, writer_.resources().files);
  for (std::size_t i = unwrapped; i < keys_; ++i) table.add(by_home[i] + 1);
  for (std::size_t i = 0; i < unwrapped; ++i) {
    check_interrupts_at(i);
    while (table.size() < by_home[i][0]) table.add(kEmpty.data());
    table.add(by_home[i] + 1);
  }
  while (table.size() < slots) table.add(kEmpty.data());
  CQAP_ASSERT(table.size() == slots);
  table.finish();
  return table;
}

ListMap ListMapWriter::finish() {
  if (!hashed_ || keys_ == 0) return {key_width_, writer_.write_array(entries_, Entry::kWords)};
  return {key_width_, writer_.write_array(hash_table().words(), key_width_ + Entry::kWords)};
}

}  // namespace cqap
