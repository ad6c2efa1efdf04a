#include "store/area_writer.h"

#include <gtest/gtest.h>

#include <numeric>

#include "store/dice.h"
#include "store/thrown.h"
#include "store/written_area.h"

namespace cqap {
namespace {

std::vector<Word> counting(std::size_t size, Word from) {
  std::vector<Word> words(size);
  std::iota(words.begin(), words.end(), from);
  return words;
}

// Lists that just miss the end of a block waste the most.
std::size_t awkward_size(Dice& dice) {
  const int part = dice.pick({0, 0, 1, 4, 7, 8, 9, 16, 80});
  return std::max<int>(1, static_cast<int>(kBlockWords) * part / 8 + dice.between(-3, 40));
}

TEST(AreaWriter, ListsOfAnySizeReadBackFromBlocksAndFromTheBuildsCopy) {
  for (const Area area : {Area::kInput, Area::kStored}) {
    Dice dice(1);
    MemoryBlocks blocks;
    Pages copy;
    AreaWriter writer(area, &blocks, &copy);
    std::vector<std::pair<Address, std::size_t>> lists;
    for (Word i = 0; i < 200; ++i) {
      const std::size_t size = awkward_size(dice);
      lists.emplace_back(writer.write(counting(size, i)), size);
      ASSERT_LT(lists.back().first.offset, 1U << kOffsetBits);
    }
    writer.flush();
    ASSERT_EQ(writer.blocks(), blocks.count(area));
    Pages fetched(blocks, area, blocks.count(area));
    for (Word i = 0; i < lists.size(); ++i) {
      const auto [address, size] = lists[i];
      for (Pages* pages : {&copy, &fetched}) {
        const Word* const words = pages->words(address, size);
        ASSERT_EQ(std::vector(words, words + size), counting(size, i));
      }
    }
  }
}

// The budget rests on this.
TEST(AreaWriter, TheStoredAreaNeverTakesMoreBlocksThanItsWordsForetell) {
  const std::vector<Word> zeros(100'000);
  Dice dice(2);
  for (int round = 0; round < 400; ++round) {
    AreaWriter writer(Area::kStored, nullptr, nullptr);
    const std::size_t usual = awkward_size(dice);
    for (int i = 0; i < 30; ++i) {
      const std::size_t size = dice.one_in(3) ? awkward_size(dice) : usual;
      const std::uint64_t before = writer.words();
      if (dice.one_in(round % 8 + 1)) {
        const Word width = dice.between(2, 18);
        writer.write_array(std::span(zeros).first(size / width * width), width);
        ASSERT_LE(writer.words() - before, AreaWriter::array_words(size));
      } else {
        writer.write(std::span(zeros).first(size));
      }
      if (writer.blocks() == 0) continue;
      ASSERT_GT(writer.words(), AreaWriter::words_within(writer.blocks() - 1)) << round << " " << i;
    }
  }
}

TEST(AreaWriter, ARecordOfAnArrayCostsOneBlock) {
  for (const Word width : {1, 2, 7}) {
    WrittenArea written;
    written.writer.write(counting(100, 0));
    const Array array = written.writer.write_array(counting(std::size_t{3000} * width, 0), width);
    written.writer.write(counting(100, 0));
    for (Word position = 0; position < array.size; position += 17) {
      const std::size_t reads = written.blocks.reads();
      ASSERT_EQ(array.record(written.open(), position)[width - 1], (position + 1) * width - 1);
      ASSERT_EQ(written.blocks.reads(), reads + 1);
    }
    EXPECT_EQ(thrown_by([&] { array.record(written.open(), array.size); }), ErrorCode::kDamaged);
  }
}

TEST(AreaWriter, AShortListOfTheInputLiesInOneBlock) {
  WrittenArea written;
  for (int i = 0; i < 10; ++i) {
    constexpr std::size_t kSize = kBlockWords * 2 / 3;
    EXPECT_LE(written.writer.write(counting(kSize, 0)).offset + kSize, kBlockWords);
  }
}

}  // namespace
}  // namespace cqap
