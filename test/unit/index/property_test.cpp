// Random queries, tables and budgets, through Builder and Index, against a plain join.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <optional>

#include "index/examination.h"
#include "index/random_example.h"
#include "index/seeds.h"
#include "join/tally.h"

namespace cqap {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr int kSmallExamples = 100;
constexpr int kLargeExamples = 16;

// Asks for a bound near the one that the budget alone buys. Nothing if that is out of reach.
std::optional<BuiltIndex> build_for_max_work(const Example& example, BuildOptions& options,
                                             Dice& dice, Sightings& seen) {
  options.max_work = BuiltIndex(example, options).built().work_bound * dice.pick({1, 3, 4, 8}) / 2;
  try {
    return std::optional<BuiltIndex>(std::in_place, example, options);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kInvalidArgument) throw;
    ++seen["builds refused for max_work"];
    return {};
  }
}

void note_views(BuiltIndex& index, Sightings& seen) {
  for (const BranchManifest& branch : index.manifest().branches) {
    for (const Grid& grid : branch.grids)
      ++seen[grid.view.size() == 2 ? "flat grids" : "other grids"];
    seen["stored answers"] += static_cast<int>(branch.answers.size());
    seen["listed views"] += static_cast<int>(branch.listed.size());
  }
}

void examine(const Example& example, int requests, Dice& dice, Sightings& seen) {
  BuildOptions options = random_options(example, dice);
  const std::uint64_t passes_before = search_tally.lane_passes;
  const bool limited = dice.one_in(8);
  std::optional<BuiltIndex> index =
      limited ? build_for_max_work(example, options, dice, seen)
              : std::optional<BuiltIndex>(std::in_place, example, options);
  if (!index) return;
  seen["builds for max_work"] += limited ? 1 : 0;
  seen["builds for batches"] += options.batch_size > 1 ? 1 : 0;
  note_views(*index, seen);
  const std::uint64_t passes_built = search_tally.lane_passes;
  seen["lane searches in builds"] += static_cast<int>(passes_built - passes_before);
  const bool cached = !dice.one_in(4);
  // With no overdraft either, a block is dropped in mid-request as soon as the code allows it.
  if (!cached) set_cache_size(0, 0);
  Examination examination(example, *index, requests, dice, seen);
  examination.check_budget(options);
  examination.check_requests();
  examination.check_batches();
  examination.check_changes();
  set_cache_size(kDefaultCacheBytes);
  seen["lane searches in batches"] += static_cast<int>(search_tally.lane_passes - passes_built);
  seen["indexes without a cache"] += cached ? 0 : 1;
  EXPECT_THAT(examination.faults(), IsEmpty());
}

Sightings examine_all(int count, Example (*draw)(Dice&), int requests) {
  return for_seeds(count, [&](Dice& dice, Sightings& seen) {
    const Example example = draw(dice);
    SCOPED_TRACE(to_string(example));
    examine(example, requests, dice, seen);
  });
}

// A property test that never reaches the code proves nothing about it.
void expect_seen(Sightings seen, std::initializer_list<const char*> sightings) {
  for (const char* const sighting : sightings) EXPECT_GT(seen[sighting], 0) << sighting;
  EXPECT_GT(4 * seen["answers with rows"], seen["empty answers"]);
  EXPECT_LT(20 * seen["requests too large for the oracle"], seen["requests"]);
}

TEST(Property, AnyQueryOnSmallTablesAgreesWithAPlainJoin) {
  expect_seen(examine_all(kSmallExamples, small_example, 24),
              {"flat grids",
               "other grids",
               "stored answers",
               "listed views",
               "answers by one probe",
               "answers by one probe despite changes",
               "answers by direct search",
               "several layers",
               "stored answers altered by changes",
               "stored pages altered by changes",
               "answers by forced PANDA despite changes",
               "answers by PANDA altered by changes",
               "direct searches abandoned",
               "answers by forced PANDA",
               "ordered answers cut short",
               "budgets of blocks used up",
               "budgets of rows half used",
               "builds for batches",
               "batches answered by their own plan",
               "builds for max_work",
               "builds refused for max_work",
               "indexes without a cache"});
}

TEST(Property, ClassicQueriesOnLargeTablesAgreeWithAPlainJoin) {
  expect_seen(examine_all(kLargeExamples, large_example, 18),
              {"flat grids", "stored answers", "dives", "lane searches in builds",
               "lane searches in batches", "searches by groups", "budgets of blocks used up"});
}

// Whether the examination notices, on one of the usual examples, that a kind of view is missing.
template <typename Views>
bool is_missed(Views BranchManifest::*views) {
  const auto has_none = [&](const BranchManifest& branch) { return (branch.*views).empty(); };
  for (int seed = 1; seed <= kSmallExamples; ++seed) {
    Dice dice(seed);
    const Example example = small_example(dice);
    BuiltIndex index(example, random_options(example, dice));
    if (std::ranges::all_of(index.manifest().branches, has_none)) continue;
    index.alter_manifest([&](Manifest& manifest) {
      for (BranchManifest& branch : manifest.branches) (branch.*views).clear();
    });
    Sightings seen;
    Examination examination(example, index, 24, dice, seen);
    examination.check_requests();
    if (testing::Value(examination.faults(), Contains(HasSubstr("wrong answer")))) return true;
  }
  return false;
}

TEST(Property, FailsWhenGridsAreDropped) { EXPECT_TRUE(is_missed(&BranchManifest::grids)); }

TEST(Property, FailsWhenStoredAnswersAreDropped) {
  EXPECT_TRUE(is_missed(&BranchManifest::answers));
}

TEST(Property, FailsWhenListedViewsAreDropped) { EXPECT_TRUE(is_missed(&BranchManifest::listed)); }

}  // namespace
}  // namespace cqap
