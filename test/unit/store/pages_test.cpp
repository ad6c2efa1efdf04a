#include "store/pages.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>

#include "store/thrown.h"
#include "store/written_area.h"

namespace cqap {
namespace {

using testing::HasSubstr;

constexpr std::size_t kBlockBytes = kBlockWords * sizeof(Word);

// Block k is all k.
class Cache : public testing::Test {
 protected:
  static constexpr BlockKey kBlocks = 100;
  static constexpr int kOften = 200;

  Cache() {
    trim_cache();
    for (const Area area : {Area::kInput, Area::kStored}) {
      AreaWriter writer(area, &source_, nullptr);
      for (Word key = 0; key < kBlocks; ++key) writer.write(std::vector<Word>(kBlockWords, key));
      writer.flush();
    }
  }
  void TearDown() override { set_cache_size(kDefaultCacheBytes); }

  // One request for each block.
  static void read_up_to(Pages& pages, BlockKey end, int times = 1) {
    for (BlockKey key = 0; key < end; ++key) {
      for (int i = 0; i < times; ++i) {
        pages.read_in_place([&] { ASSERT_EQ(*pages.words({key, 5}, 1), key); });
      }
    }
  }

  MemoryBlocks source_;
  Pages pages_{source_, Area::kInput, kBlocks};
};

TEST_F(Cache, ARequestPinsABlockOnceAndCopiesNothing) {
  pages_.read_in_place([&] {
    for (int i = 0; i < kOften; ++i) ASSERT_EQ(*pages_.words({7, 5}, 1), 7);
    EXPECT_EQ(source_.pins(), 1);
    EXPECT_EQ(cached_bytes(), 0);
  });
  EXPECT_EQ(source_.reads(), 1);
  EXPECT_EQ(source_.pins(), 0);
}

TEST_F(Cache, OutsideARequestNoPinIsKept) {
  EXPECT_EQ(*pages_.words({7, 5}, 1), 7);
  EXPECT_EQ(source_.pins(), 0);
  // That also holds inside a request to another index.
  MemoryBlocks other_source = source_;
  const Pages other(other_source, Area::kInput, kBlocks);
  other.read_in_place([&] {
    EXPECT_EQ(*pages_.words({8, 5}, 1), 8);
    EXPECT_EQ(source_.pins(), 0);
  });
  EXPECT_EQ(cached_bytes(), 0);
}

TEST_F(Cache, AtTheLimitOnPinsWordsAreCopied) {
  pages_.read_in_place([&] {
    std::vector<const Word*> words;
    for (BlockKey key = 0; key < kBlocks; ++key) words.push_back(pages_.words({key, 5}, 1));
    for (BlockKey key = 0; key < kBlocks; ++key) EXPECT_EQ(*words[key], key);
  });
  EXPECT_EQ(source_.most_pins(), MemoryBlocks::kPinLimit + 1);
  EXPECT_EQ(source_.pins(), 0);
}

TEST_F(Cache, AnErrorOfTheCoreReleasesThePinsAndOneOfTheHostForgetsThem) {
  const auto fail_with = [&](auto exception) {
    pages_.read_in_place([&] {
      pages_.words({7, 5}, 1);
      throw exception;
    });
  };
  EXPECT_THROW(fail_with(Error(ErrorCode::kOutOfMemory, "")), Error);
  EXPECT_THROW(fail_with(std::bad_alloc()), std::bad_alloc);
  EXPECT_EQ(source_.pins(), 0);
  EXPECT_THROW(fail_with(std::range_error("")), std::range_error);
  EXPECT_EQ(source_.pins(), 1);
  const std::size_t reads = source_.reads();
  pages_.read_in_place([&] { pages_.words({7, 5}, 1); });
  EXPECT_EQ(source_.reads(), reads + 1);
}

TEST_F(Cache, ANestedRequestReleasesOnlyItsOwnPins) {
  pages_.read_in_place([&] {
    const Word* const held = pages_.words({7, 5}, 1);
    read_up_to(pages_, 20, kOften);
    EXPECT_EQ(source_.pins(), 1);
    EXPECT_EQ(*held, 7);
  });
}

TEST_F(Cache, OnlyABusyBlockIsCached) {
  read_up_to(pages_, kBlocks, 10);
  EXPECT_EQ(cached_bytes(), 0);
  read_up_to(pages_, 3, kOften);
  EXPECT_EQ(cached_bytes(), 3 * kBlockBytes);
  const std::size_t reads = source_.reads();
  read_up_to(pages_, 3);
  EXPECT_EQ(source_.reads(), reads);
}

TEST_F(Cache, AListThatCrossesBlocksIsOneArrayAndIsSoonCached) {
  for (int i = 0; i < 10; ++i) {
    const std::size_t reads = source_.reads();
    pages_.read_in_place([&] {
      const Word* const first = pages_.words({7, 0}, 1);
      const Word* const list = pages_.words({7, kBlockWords - 1}, kBlockWords + 2);
      EXPECT_THAT((std::vector{*first, list[0], list[1], list[kBlockWords + 1]}),
                  testing::ElementsAre(7, 7, 8, 9));
    });
    EXPECT_TRUE(i < 4 || source_.reads() == reads);
  }
}

TEST_F(Cache, AllAreasShareOneBoundOfWhichSingleBlocksGetASixteenth) {
  Pages second(source_, Area::kStored, kBlocks);
  for (const std::size_t blocks : {30, 7, 0}) {
    set_cache_size(16 * blocks * kBlockBytes);
    read_up_to(pages_, 40, kOften);
    read_up_to(second, 20, kOften);
    EXPECT_EQ(cached_bytes(), blocks * kBlockBytes);
  }
}

TEST_F(Cache, ClosingAnAreaFreesItsBlocksAndNoOthers) {
  read_up_to(pages_, 3, kOften);
  {
    Pages closed(source_, Area::kStored, kBlocks);
    read_up_to(closed, 50, kOften);
  }
  EXPECT_EQ(cached_bytes(), 3 * kBlockBytes);
}

TEST_F(Cache, ALongLoopStaysBoundedAndKeepsWhatCameBeforeIt) {
  set_cache_size(0);
  pages_.read_in_place([&] {
    const Word* const held = pages_.words({7, 0}, kBlockWords);
    const CacheScope scope;
    for (BlockKey key = 0; key + 1 < kBlocks; ++key) {
      ASSERT_EQ(*pages_.words({key, 0}, key % 2 == 0 ? 1 : 2 * kBlockWords), key);
      scope.relieve();
      ASSERT_LE(source_.pins(), 1 + kUsualHeldByLoop);
      ASSERT_LE(cached_bytes(), kUsualHeldByLoop * 2 * kBlockBytes);
    }
    EXPECT_EQ(*held, 7);
    EXPECT_EQ(pages_.words({7, 0}, 1), held);
  });
  EXPECT_EQ(cached_bytes(), 0);
}

// A list of three blocks, and then a short one in a fourth.
class Damage : public testing::Test {
 protected:
  Damage() {
    written_.writer.write(std::vector<Word>(3 * kBlockWords, 1));
    written_.writer.write(std::vector<Word>(10, 2));
    written_.open();
  }

  Block& block(BlockKey key) { return written_.blocks.of(Area::kInput)[key]; }

  std::string fault_at(Address address, std::size_t count = 1) {
    try {
      written_.pages->read_in_place([&] { written_.pages->words(address, count); });
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), ErrorCode::kDamaged);
      EXPECT_THAT(error.hint(), HasSubstr("cqap_refresh"));
      return error.detail();
    }
    return "none";
  }

  WrittenArea written_;
};

TEST_F(Damage, AFlippedBitAnywhereFailsTheChecksum) {
  for (std::size_t byte = 0; byte < sizeof(Block); byte += byte < 32 ? 1 : 13) {
    unsigned char& flipped = reinterpret_cast<unsigned char*>(&block(3))[byte];
    flipped ^= 1U << byte % 8;
    ASSERT_THAT(fault_at({3, 0}), HasSubstr("Block 3 of the input copy fails its checksum"));
    flipped ^= 1U << byte % 8;
  }
  EXPECT_EQ(fault_at({3, 0}), "none");
}

TEST_F(Damage, EveryBlockOfAListIsCheckedAndNoneIsKept) {
  ++block(2).words.back();
  EXPECT_THAT(fault_at({0, 0}, 3 * kBlockWords), HasSubstr("Block 2 "));
  EXPECT_EQ(written_.blocks.pins(), 0);
  EXPECT_EQ(cached_bytes(), 0);
}

TEST_F(Damage, ABlockOfAnotherFormatIsRefused) {
  ++block(3).version;
  repair_checksum(block(3));
  EXPECT_THAT(fault_at({3, 0}), HasSubstr("unknown format"));
}

TEST_F(Damage, ABlockUnderTheWrongKeyIsRefused) {
  block(1) = block(2);
  EXPECT_THAT(fault_at({1, 0}), HasSubstr("holds another block"));
}

TEST_F(Damage, AMissingBlockIsTheSourcesToReport) {
  written_.blocks.of(Area::kInput).pop_back();
  EXPECT_THAT(fault_at({3, 0}), HasSubstr("missing"));
}

TEST_F(Damage, AListMustLieInTheArea) {
  EXPECT_THAT(fault_at({4, 0}), HasSubstr("does not exist"));
  EXPECT_EQ(fault_at({0, 0}, 4 * kBlockWords), "none");
  EXPECT_THAT(fault_at({0, 1}, 4 * kBlockWords), HasSubstr("runs past the last block"));
  EXPECT_THAT(fault_at({3, ~0U}, 2), HasSubstr("runs past the last block"));
}

}  // namespace
}  // namespace cqap
