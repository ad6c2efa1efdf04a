// What a build does beyond the paper to spend its budget, its memory and its cores well.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "index/examination.h"
#include "index/plain_join.h"
#include "index/random_example.h"
#include "index/seeds.h"
#include "join/tally.h"
#include "store/scratch_files.h"

namespace cqap {
namespace {

BuiltIndex build_with(const Example& example, const BuildOptions& options,
                      const Resources& resources, std::size_t memory) {
  return {example, [&](Speller& speller, BlockSink& sink) {
            const MemoryLimit limit(memory);
            Builder builder(example.definition, speller.key_types(), resources);
            add_rows(example, speller, builder);
            return builder.build(options, *cqap_linear_solver(), sink);
          }};
}

void expect_sound(const Example& example, BuiltIndex& index, const BuildOptions& options,
                  Dice& dice) {
  Sightings seen;
  Examination examination(example, index, 18, dice, seen);
  examination.check_budget(options);
  examination.check_requests();
  EXPECT_THAT(examination.faults(), testing::IsEmpty());
}

std::vector<Word> checksums(BuiltIndex& index) {
  std::vector<Word> all;
  for (const Area area : {Area::kInput, Area::kStored}) {
    for (const Block& block : index.blocks().of(area)) all.push_back(block.checksum);
  }
  return all;
}

constexpr std::size_t kAmpleMemory = std::size_t{1} << 30;

TEST(LargeBuild, ThreadsWriteWhatOneWould) {
  for_seeds(8, [](Dice& dice, Sightings& /*seen*/) {
    const Example example = large_example(dice);
    const BuildOptions options = random_options(example, dice);
    BuiltIndex alone = build_with(example, options, {}, kAmpleMemory);
    BuiltIndex together = build_with(example, options, {nullptr, 3}, kAmpleMemory);
    EXPECT_EQ(checksums(together), checksums(alone)) << to_string(example);
  });
}

TEST(LargeBuild, IsRightWithLittleMemory) {
  Sightings seen = for_seeds(10, [](Dice& dice, Sightings& sightings) {
    const Example example = large_example(dice);
    const BuildOptions options = random_options(example, dice);
    SCOPED_TRACE(to_string(example));
    ScratchFiles files;
    BuiltIndex index = build_with(example, options, {&files, dice.between(1, 3)}, 600'000);
    EXPECT_EQ(files.open(), 0);
    sightings["files"] += files.created();
    sightings["stored blocks"] += static_cast<int>(index.built().root.stored_blocks);
    expect_sound(example, index, options, dice);
  });
  EXPECT_GT(seen["files"], 0);
  EXPECT_GT(seen["stored blocks"], 0);
}

// Do `sets` sets of one relation share a member, or which?
Example intersection(AnswerKind kind, int sets, Dice& dice) {
  std::vector<std::vector<int>> atoms;
  std::vector<int> access;
  for (int set = 0; set < sets; ++set) {
    atoms.push_back({set, sets});
    access.push_back(set);
  }
  Example example = make_example(
      kind, atoms, access, kind == AnswerKind::kRows ? std::vector{sets} : std::vector<int>());
  for (Bag& bag : example.relations) bag.clear();
  for (int i = 0; i < 1500; ++i)
    example.relations[0].push_back({dice.skewed(60, 2), dice.below(900)});
  for (Atom& atom : example.definition.cores.front().branches.front().atoms) atom.relation = 0;
  return example;
}

TEST(SymmetricViews, AnswerEveryOrderOfTheArgumentsFromOneCell) {
  Dice dice(1);
  for (const AnswerKind kind : {AnswerKind::kExists, AnswerKind::kRows, AnswerKind::kCounts}) {
    for (const int sets : {2, 3, 4}) {
      const Example example = intersection(kind, sets, dice);
      BuiltIndex index(example, in_blocks(3));
      expect_sound(example, index, in_blocks(3), dice);
      const BranchManifest branch = index.manifest().branches.front();
      EXPECT_TRUE(kind == AnswerKind::kExists ? branch.grids.at(0).symmetric
                                              : branch.answers.at(0).symmetric);
      const PlainJoin plain(example);
      Tuple request{0, 1, 2, 3};
      request.resize(sets);
      do {
        const Reply reply = index.answer(request);
        EXPECT_EQ(reply.path, Path::kStored);
        EXPECT_EQ(reply.result(), plain.answer(request).value());
      } while (std::ranges::next_permutation(request).found);
    }
  }
}

TEST(SparseGrids, HoldMoreCellsThanTheBudgetHasBits) {
  // 2,000 sets of 10 members, each of which meets just the sets on either side of it.
  Dice dice(1);
  Example example = intersection(AnswerKind::kExists, 2, dice);
  example.relations[0].clear();
  for (int row = 0; row < 20'000; ++row) example.relations[0].push_back({row / 10, row - row / 10});
  BuiltIndex index(example, in_blocks(8));
  expect_sound(example, index, in_blocks(8), dice);
  for (const Tuple& request : Bag{{1999, 1998}, {1998, 1999}, {1500, 3}, {1999, 1999}}) {
    const Reply reply = index.answer(request);
    EXPECT_EQ(reply.path, Path::kStored);
    EXPECT_EQ(reply.rows.size(), std::abs(request[0] - request[1]) <= 1 ? 1 : 0);
  }
}

// With no work allowed to direct search, each request is swept.
void sweep_requests(const Example& example, Dice& dice, Sightings& seen) {
  BuiltIndex index(example, in_blocks(0));
  std::uint64_t bound = 0;
  for (const BranchManifest& branch : index.manifest().branches) {
    bound = sum_of_work(bound, branch.sweep_work);
  }
  if (bound == Work::kUnlimited) return;
  index.alter_manifest([](Manifest& manifest) {
    for (BranchManifest& branch : manifest.branches) branch.sweep_work = 0;
  });
  const PlainJoin plain(example);
  for (int i = 0; i < 20; ++i) {
    const Tuple request = random_request(example, dice);
    const std::optional<Result> expected = plain.answer(request);
    if (!expected) continue;
    const std::uint64_t before = search_tally.sweeps;
    const Reply reply = index.answer(request);
    EXPECT_EQ(reply.result(), *expected) << to_string(example);
    EXPECT_LE(reply.work, bound) << to_string(example);
    seen["swept answers with rows"] += search_tally.sweeps > before && !expected->empty() ? 1 : 0;
    seen["sweeps near their bound"] += reply.work > 100 && 2 * reply.work > bound ? 1 : 0;
  }
}

TEST(Sweep, IsRightAndWithinItsBound) {
  Sightings seen = for_seeds(120, [](Dice& dice, Sightings& sightings) {
    sweep_requests(dice.one_in(8) ? large_example(dice) : small_example(dice), dice, sightings);
  });
  EXPECT_GT(seen["swept answers with rows"], 50);
  EXPECT_GT(seen["sweeps near their bound"], 0);
}

}  // namespace
}  // namespace cqap
