#include "store/list_map.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <numeric>

#include "store/id_sets.h"
#include "store/thrown.h"
#include "store/written_area.h"

namespace cqap {
namespace {

using testing::ElementsAre;
using testing::ElementsAreArray;
using Key = std::vector<Id>;

Key any_key(std::size_t width, Dice& dice) {
  Key key(width);
  for (Id& id : key) id = dice.below(width == 1 ? 4000 : 40);
  return key;
}

void expect_sets_read_back(Area area, Word key_width, bool hashed) {
  Dice dice(key_width);
  std::map<Key, std::vector<Id>> sets;
  for (int i = 0; i < 1500; ++i) {
    const int count = dice.one_in(100) ? 5000 : dice.skewed(60, 3) + 1;
    sets[any_key(key_width, dice)] =
        random_ids(count, dice.below(1000), dice.pick({50, 1000, 100'000, 1'000'000}), dice);
  }
  WrittenArea written(area);
  ListMapWriter writer(written.writer, key_width, hashed);
  for (const auto& [key, ids] : sets) {
    const bool as_bitmap = dice.one_in(2) && ids.back() < 2000;
    const std::uint64_t before = written.writer.words();
    writer.add_set(key.data(), as_bitmap ? Bitmap(ids).set() : IdSet::of(ids));
    ASSERT_LE(written.writer.words() - before, ids.size());
  }
  const ListMap map = writer.finish();
  Pages& pages = written.open();
  for (const auto& [key, ids] : sets) {
    const IdSet set = map.find(pages, key.data()).set(pages);
    ASSERT_EQ(members(set), ids);
    ASSERT_EQ(set.count, ids.size());
    ASSERT_EQ(set.back(), ids.back());
    const Entry entry = map.find(pages, key.data());
    std::vector<Id> by_parts;
    entry.for_each_part(pages, [&](const IdSet& part) {
      part.for_each([&](Id id) { by_parts.push_back(id); });
      return true;
    });
    ASSERT_EQ(by_parts, ids);
    const Id some = ids[dice.below(static_cast<int>(ids.size()))];
    for (const Id id : {Id{0}, some, some + 1, ids.back() - 1, ids.back(), ids.back() + 40}) {
      const bool member = std::ranges::binary_search(ids, id);
      ASSERT_EQ(entry.contains_before_last(pages, id),
                id < ids.back() ? std::optional(member) : std::nullopt);
    }
    const Key other = any_key(key_width, dice);
    ASSERT_EQ(map.find(pages, other.data()).count() > 0, sets.contains(other));
  }
}

TEST(ListMap, SetsReadBackUnderKeysOfAnyWidth) {
  for (const Area area : {Area::kInput, Area::kStored}) {
    for (const Word width : {0, 1}) expect_sets_read_back(area, width, false);
    for (const Word width : {0, 1, 2, 5}) expect_sets_read_back(area, width, true);
  }
}

TEST(ListMap, ASetTakesTheSmallerFormAndOneMemberTakesNone) {
  std::vector<Id> dense(320);
  std::iota(dense.begin(), dense.end(), 64);
  const std::vector<std::vector<Id>> sets{dense, {1, 5000, 9000}, {77}};
  WrittenArea written;
  ListMapWriter writer(written.writer, 1, false);
  std::vector<std::uint64_t> words;
  for (Id key = 0; key < sets.size(); ++key) {
    writer.add_set(&key, IdSet::of(sets[key]));
    words.push_back(written.writer.words());
  }
  EXPECT_THAT(words, ElementsAre(2 + 10, 2 + 10 + 3, 2 + 10 + 3));
  const ListMap map = writer.finish();
  Pages& pages = written.open();
  EXPECT_TRUE(map.at(pages, 0).set(pages).is_bitmap());
  EXPECT_FALSE(map.at(pages, 1).set(pages).is_bitmap());
  EXPECT_THAT(members(map.at(pages, 2).set(pages)), ElementsAre(77));
  EXPECT_EQ(map.at(pages, kNoId).count(), 0);
}

TEST(ListMap, RowsReadBackAtAnyWidth) {
  const std::vector<Word> words{9, 8, 7, 6, 5, 4};
  for (const auto& [count, width] : {std::pair{1U, 0U}, {1U, 1U}, {1U, 6U}, {6U, 1U}, {2U, 3U}}) {
    WrittenArea written;
    ListMapWriter writer(written.writer, 2, true);
    const Key key{0, 0};
    const std::span<const Word> rows = std::span(words).first(std::size_t{count} * width);
    writer.add_rows(key.data(), rows, count);
    const ListMap map = writer.finish();
    Pages& pages = written.open();
    const Entry entry = map.find(pages, key.data());
    EXPECT_EQ(entry.count(), count);
    EXPECT_FALSE(entry.is_empty_mark());
    EXPECT_THAT(entry.rows(pages, width), ElementsAreArray(rows));
  }
}

TEST(ListMap, AnEmptyMarkDiffersFromAMissingKey) {
  WrittenArea written;
  ListMapWriter writer(written.writer, 1, true);
  const Id marked = 3;
  const Id empty = 4;
  writer.add_empty_mark(&marked);
  writer.add_set(&empty, {});
  const ListMap map = writer.finish();
  Pages& pages = written.open();
  EXPECT_TRUE(map.find(pages, &marked).is_empty_mark());
  EXPECT_FALSE(map.find(pages, &empty).is_empty_mark());
  EXPECT_EQ(map.find(pages, &empty).count(), 0);
}

TEST(ListMap, AHashedDirectoryTakesNoMoreThanWasForeseen) {
  for (const Id keys : {1, 2, 378, 379, 380, 505, 506, 20'000}) {
    WrittenArea written(Area::kStored);
    ListMapWriter writer(written.writer, 2, true);
    for (Id i = 0; i < keys; ++i) writer.add_empty_mark(Key{i, i}.data());
    writer.finish();
    EXPECT_LE(written.writer.words(), ListMapWriter::directory_words(keys, 2));
  }
}

// In tables this small, keys often run past the last slot and come round to the first.
TEST(ListMap, AHashedDirectoryFindsEveryKey) {
  for (Id keys = 1; keys < 200; ++keys) {
    WrittenArea written;
    ListMapWriter writer(written.writer, 2, true);
    for (Id i = 0; i < keys; ++i) writer.add_set(Key{keys, i}.data(), IdSet{&i, 1});
    const ListMap map = writer.finish();
    Pages& pages = written.open();
    for (Id i = 0; i < keys; ++i) {
      ASSERT_THAT(members(map.find(pages, Key{keys, i}.data()).set(pages)), ElementsAre(i));
    }
    ASSERT_EQ(map.find(pages, Key{keys, keys}.data()).count(), 0);
  }
}

TEST(ListMap, AnEntryHoldsTheLastAddressOfAnArea) {
  constexpr BlockKey kLast = kMaxAreaBlocks - 1;
  const Entry::Words words = Entry::encode({kLast, (1U << kOffsetBits) - 1}, kMaxIds, false);
  EXPECT_EQ(Entry(words.data()).count(), kMaxIds);
  Pages none;
  try {
    Entry(words.data()).set(none);
    ADD_FAILURE() << "found a list in an empty area";
  } catch (const Error& error) {
    EXPECT_THAT(error.detail(), testing::HasSubstr("Block " + std::to_string(kLast) + " "));
  }
}

TEST(ListMap, ABitmapOfImpossibleSizeIsDamage) {
  for (const std::vector<Word>& header : {Key{0, 0}, Key{0, kNoId}, Key{kNoId, 1}, Key{0, 5000}}) {
    WrittenArea written;
    const Entry::Words entry = Entry::encode(written.writer.write(header), 2, true);
    EXPECT_EQ(thrown_by([&] { Entry(entry.data()).set(written.open()); }), ErrorCode::kDamaged);
  }
}

}  // namespace
}  // namespace cqap
