#include "store/block_pool.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

namespace cqap {
namespace {

constexpr std::size_t kBlockBytes = kBlockWords * sizeof(Word);

TEST(BlockPool, BlocksDoNotOverlapAndTakeLittleMoreThanWasForeseen) {
  for (const Word blocks : {1, 40, 300, 520}) {
    BlockPool pool;
    std::vector<Word*> taken;
    for (Word i = 0; i < blocks; ++i) {
      taken.push_back(pool.take(blocks * kBlockBytes));
      std::fill_n(taken.back(), kBlockWords, i);
    }
    for (Word i = 0; i < blocks; ++i)
      ASSERT_EQ(std::count(taken[i], taken[i] + kBlockWords, i), kBlockWords);
    EXPECT_LE(pool.bytes(), (blocks + 64) * kBlockBytes);
    for (Word* words : taken) pool.give_back(words);
    EXPECT_EQ(pool.bytes(), 0);
  }
}

TEST(BlockPool, WhatComesBackIsUsedAgain) {
  BlockPool pool;
  Word* const kept = pool.take(kBlockBytes);
  const std::size_t bytes = pool.bytes();
  for (int i = 0; i < 1000; ++i) pool.give_back(pool.take(kBlockBytes));
  EXPECT_EQ(pool.bytes(), bytes);
  pool.give_back(kept);
}

}  // namespace
}  // namespace cqap
