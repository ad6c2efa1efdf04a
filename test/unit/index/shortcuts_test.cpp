// What the operators save. operators_test.cpp checks their answers; these check that a request
// takes them.
#include <gtest/gtest.h>

#include <algorithm>

#include "examples/built_index.h"
#include "join/tally.h"
#include "panda/stored_views.h"

namespace cqap {
namespace {

constexpr Code kPosts = 20'000;
constexpr std::size_t kPage = 10;
// The integer of a code in Spelling::kDense is less by this much.
constexpr Code kOffset = 7;

// A permutation of the posts, in even codes so that a new time can fall between any two.
Code time_of(Code post) { return 2 * (post * 7919 % kPosts); }

// Variable 0 is a post, 1 and 2 are tags, and 3 is the post's time. Tag t is on every tth post.
Example tagged_posts(AnswerKind kind, const std::vector<int>& outputs) {
  Example example = make_example(kind, {{0, 1}, {0, 2}, {0, 3}}, {1, 2}, outputs);
  example.definition.domains.front().ordered = true;
  example.core().branches.front().atoms.back().key = {0};
  for (Code post = 0; post < kPosts; ++post) {
    for (const Code tag : {2, 3}) {
      if (post % tag == 0) example.relations[0].push_back({post, tag});
    }
    example.relations[2].push_back({post, time_of(post)});
  }
  example.relations[1] = example.relations[0];
  return example;
}

TEST(Shortcuts, APageStopsEarlyAndMergesInNewValues) {
  for (const int sorted : {0, 1}) {
    Example example = tagged_posts(AnswerKind::kRows, {0, 3});
    example.core().order = {{sorted, true, true}};
    BuiltIndex index(example, in_rows(0));
    const Reply before = index.answer({2, 3}, {Strategy::kAuto, kPage});
    const Tuple newest{3 * kPosts, before.rows[0].first[1] - 1};
    index.apply(0, {newest[0], 2}, 1);
    index.apply(1, {newest[0], 3}, 1);
    index.apply(2, newest, 1);

    search_tally = {};
    const Reply after = index.answer({2, 3}, {Strategy::kAuto, kPage});
    EXPECT_EQ(sorted == 0 ? search_tally.pages_by_id : search_tally.pages_by_value, 1);
    auto expected = before.rows;
    expected.insert(expected.begin() + sorted, {newest, 1});
    expected.pop_back();
    EXPECT_EQ(after.rows, expected);
  }
}

TEST(Shortcuts, AHeavyRequestHasItsAggregatesInOneProbe) {
  using enum Aggregate::Function;
  Example example = tagged_posts(AnswerKind::kCounts, {});
  example.core().aggregates = {{kSum, 0}, {kMax, 0}};
  example.core().branches.front().aggregated = {3, 3};
  BuiltIndex index(example, in_blocks(2));
  EXPECT_LT(index.built().stored_rows, 10);

  std::int64_t sum = 0;
  Code latest = 0;
  for (Code post = 0; post < kPosts; post += 6) {
    sum += time_of(post) - kOffset;
    latest = std::max(latest, time_of(post));
  }
  const std::vector<Value> tags{{2 - kOffset, {}}, {3 - kOffset, {}}};
  Answer answer;
  index.index().answer(0, one_each(tags), {}, answer);
  EXPECT_EQ(answer.path, Path::kStored);
  EXPECT_EQ(answer.work, answers_probe_work(VarSet::first_n(2)));
  ASSERT_EQ(answer.aggregates.size(), 2);
  EXPECT_EQ(static_cast<std::int64_t>(answer.aggregates[0].value), sum);
  EXPECT_EQ(index.index().value(0, static_cast<Id>(answer.aggregates[1].value)).integer,
            latest - kOffset);
}

TEST(Shortcuts, AHeavyRankingStoresJustItsBestRows) {
  // Item 0 is in each basket, and item n shares n baskets with it.
  constexpr Code kItems = 200;
  Example example = make_example(AnswerKind::kCounts, {{0, 1}, {0, 2}}, {1}, {2});
  example.core().order = {{{}, true, false}};
  example.core().page_rows = 3;
  for (Code basket = 0; basket < kItems; ++basket) {
    example.relations[0].push_back({basket, 0});
    for (Code item = basket + 1; item <= kItems; ++item)
      example.relations[1].push_back({basket, item});
  }
  BuiltIndex index(example, in_blocks(2));
  EXPECT_LT(index.built().stored_rows, kItems / 4);

  const Reply best = index.answer({0}, {Strategy::kAuto, 3});
  EXPECT_EQ(best.path, Path::kStored);
  EXPECT_EQ(best.result(), (Result{{{200}, 200}, {{199}, 199}, {{198}, 198}}));
  const Reply all = index.answer({0});
  EXPECT_EQ(all.path, Path::kDirect);
  EXPECT_EQ(all.rows.size(), kItems);
  EXPECT_FALSE(all.work_bound.has_value());
}

}  // namespace
}  // namespace cqap
