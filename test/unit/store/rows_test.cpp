#include "store/rows.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "store/dice.h"
#include "store/external_sorter.h"
#include "store/scratch_files.h"

namespace cqap {
namespace {

using Row = std::vector<Id>;

std::vector<Row> any_rows(std::size_t width, Dice& dice) {
  std::vector<Row> rows(dice.pick({0, 1, 2, 30, 3000}), Row(width));
  for (std::size_t c = 0; c < width; ++c) {
    const Id mask = dice.pick<Id>({0, 3, 0xfff, kNoId});
    const bool rising = dice.one_in(4);
    for (Id i = 0; i < rows.size(); ++i) rows[i][c] = rising ? i / 3 : dice.bits() & mask;
  }
  return rows;
}

std::vector<Row> sorted_by_sorter(const std::vector<Row>& given, std::size_t width,
                                  std::size_t key_width, const Resources& resources,
                                  std::size_t expected) {
  ExternalSorter sorter(width, key_width, resources, expected);
  for (const Row& row : given) std::ranges::copy(row, sorter.add());
  std::vector<Row> sorted;
  sorter.finish([&](const Id* row, std::size_t count) {
    for (; count > 0; --count, row += width) sorted.emplace_back(row, row + width);
  });
  return sorted;
}

std::vector<Row> stably_sorted(std::vector<Row> rows, std::size_t key_width) {
  std::ranges::stable_sort(rows, [&](const Row& a, const Row& b) {
    return std::ranges::lexicographical_compare(std::span(a).first(key_width),
                                                std::span(b).first(key_width));
  });
  return rows;
}

TEST(ExternalSorter, IsStableInMemoryAndThroughFiles) {
  Dice dice(1);
  ScratchFiles files;
  for (std::size_t round = 0; round < 200; ++round) {
    const std::size_t width = round % 5;
    const std::size_t key_width = dice.below(width + 1);
    const std::vector<Row> given = any_rows(width, dice);
    const MemoryLimit limit(dice.pick({2'000, 20'000, 2'000'000}));
    ASSERT_EQ(sorted_by_sorter(given, width, key_width, {&files}, dice.pick({0, 3000})),
              stably_sorted(given, key_width));
    ASSERT_EQ(files.open(), 0);
  }
  EXPECT_GT(files.created(), 10);
}

TEST(ExternalSorter, IsStableOnSeveralThreads) {
  Dice dice(3);
  std::vector<Row> given;
  for (Id i = 0; i < 200'000; ++i) given.push_back({static_cast<Id>(dice.below(50'000)), i});
  EXPECT_EQ(sorted_by_sorter(given, 2, 1, {nullptr, 3}, 0), stably_sorted(given, 1));
}

TEST(Spool, HoldsMoreThanFitsInMemory) {
  ScratchFiles files;
  const std::vector<Word> many(3 * 5'000, 7);
  {
    const MemoryLimit limit(10'000);
    Spool spool(3, &files);
    for (Word i = 0; i < 10'000; ++i) spool.add(Row{i, i + 1, i + 2}.data());
    spool.add(many.data(), 5'000);
    spool.add(Row{1, 2, 3}.data());
    spool.finish();
    ASSERT_EQ(spool.size(), 15'001);
    for (Word i = 0; i < 10'000; ++i) ASSERT_EQ(spool[i][2], i + 2);
    EXPECT_TRUE(std::ranges::equal(spool.words().subspan(30'000, many.size()), many));
    EXPECT_EQ(spool[15'000][1], 2);
    EXPECT_EQ(files.open(), 1);
  }
  EXPECT_EQ(files.open(), 0);
}

TEST(RowSet, NumbersDistinctRowsAsTheyCome) {
  Dice dice(2);
  for (std::size_t round = 0; round < 60; ++round) {
    RowSet set(round % 4);
    std::map<Row, Word> numbers;
    for (const Row& row : any_rows(round % 4, dice)) {
      const auto [known, fresh] = numbers.try_emplace(row, numbers.size());
      ASSERT_EQ(set.find(row.data()), fresh ? RowSet::kAbsent : known->second);
      ASSERT_EQ(set.add(row.data()), known->second);
    }
    EXPECT_EQ(set.size(), numbers.size());
  }
}

}  // namespace
}  // namespace cqap
