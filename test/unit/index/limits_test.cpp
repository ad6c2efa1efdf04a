#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/interrupts.h"
#include "index/examination.h"
#include "index/plain_join.h"
#include "store/pages.h"
#include "store/thrown.h"

namespace cqap {
namespace {

using testing::HasSubstr;

std::string refusal_of(const Example& example) {
  try {
    const Builder builder(example.definition, {});
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::kLimitExceeded);
    return std::string(error.what()) + ". " + error.detail();
  }
  return "none";
}

Example graph_query(AnswerKind kind, int hops, const std::vector<int>& outputs = {}) {
  Example example = make_example(kind, path(hops), {0, hops}, outputs);
  Dice dice(1);
  fill_skewed(example, 1500, 400, 3, dice);
  return example;
}

TEST(Size, OpeningAnIndexLeavesNoCopyOfItsBlocks) {
  const Example example = graph_query(AnswerKind::kExists, 2);
  BuiltIndex index(example, in_rows(20));
  trim_cache();
  const std::size_t before = cached_bytes();
  index.reopen();
  EXPECT_EQ(cached_bytes(), before);
}

TEST(Size, SixteenAtomsOverSixteenVariablesAreAnswered) {
  std::vector<std::vector<int>> cycle = path(15);
  cycle.push_back({15, 0});
  Example example = make_example(AnswerKind::kExists, cycle, {0, 8});
  Dice dice(1);
  fill_skewed(example, 20, 10, 2, dice);
  BuiltIndex index(example, in_rows(20));
  EXPECT_TRUE(index.built().settled_for_less);
  Sightings seen;
  Examination examination(example, index, 24, dice, seen);
  examination.check_requests();
  EXPECT_THAT(examination.faults(), testing::IsEmpty());
  EXPECT_GT(seen["answers with rows"], 0);
  EXPECT_GT(seen["empty answers"], 0);
}

TEST(Size, OneMoreIsRefusedWithTheLimit) {
  EXPECT_THAT(refusal_of(make_example(AnswerKind::kExists, path(16), {0, 16})),
              HasSubstr("at most 16 variables in one join. The query has 17."));
  EXPECT_THAT(refusal_of(make_example(AnswerKind::kExists, {17, {0}}, {0})),
              HasSubstr("at most 16 tables in one join. The query has 17."));
}

TEST(Size, IdleColumnsAndThePartsOfAKeyDoNotCount) {
  std::vector<std::vector<int>> atoms(2);
  for (int v = 0; v < 60; ++v) {
    if (v < 40) atoms[0].push_back(v);
    if (v >= 20) atoms[1].push_back(v);
  }
  EXPECT_EQ(refusal_of(make_example(AnswerKind::kExists, atoms, {0, 59})), "none");
}

// Seven atoms with 512 copies of the row (1) make a count of 2^63.
Example on_the_brink() {
  Example example = make_example(AnswerKind::kCounts, {7, {0}}, {0});
  for (Bag& bag : example.relations) bag.assign(512, {1});
  return example;
}

std::optional<ErrorCode> failure_of(BuiltIndex& index, Strategy strategy) {
  const std::optional<ErrorCode> alone = thrown_by([&] { index.answer({1}, {strategy}); });
  EXPECT_EQ(thrown_by([&] { index.answer_batch({{1}, {1}}, strategy); }), alone);
  return alone;
}

TEST(CountOverflow, IsAnErrorOnEveryPathButNotInTheBuild) {
  Example example = on_the_brink();
  for (Bag& bag : example.relations) bag.push_back({2});
  for (const int blocks : {0, 10}) {
    BuiltIndex index(example, in_blocks(blocks));
    for (const Strategy strategy : {Strategy::kAuto, Strategy::kDirect, Strategy::kPanda}) {
      EXPECT_EQ(failure_of(index, strategy), ErrorCode::kOverflow);
      EXPECT_EQ(index.answer({2}, {strategy}).result(), (Result{{{}, 1}}));
    }
  }
}

TEST(CountOverflow, IsNotReportedForACountThatJustFits) {
  Example example = on_the_brink();
  example.relations[0].pop_back();
  BuiltIndex index(example, in_blocks(10));
  for (const Strategy strategy : {Strategy::kAuto, Strategy::kDirect, Strategy::kPanda}) {
    EXPECT_EQ(index.answer({1}, {strategy}).result(), (Result{{{}, std::int64_t{511} << 54}}));
  }
  index.apply(0, {1}, 1);
  EXPECT_EQ(failure_of(index, Strategy::kAuto), ErrorCode::kOverflow);
}

TEST(CountOverflow, IsFoundInTheSumOfAUnion) {
  Example example = on_the_brink();
  example.relations[0].resize(256);
  example.core().branches.push_back(example.core().branches.front());
  BuiltIndex index(example, in_blocks(0));
  EXPECT_EQ(failure_of(index, Strategy::kAuto), ErrorCode::kOverflow);
}

TEST(CountOverflow, TimesNothingIsNothing) {
  std::vector<std::vector<int>> atoms(8, {0});
  atoms.push_back({1});
  Example example = make_example(AnswerKind::kCounts, atoms, {});
  for (Bag& bag : example.relations) bag.assign(512, {1});
  example.relations.back().clear();
  BuiltIndex index(example, in_blocks(0));
  for (const Strategy strategy : {Strategy::kAuto, Strategy::kDirect, Strategy::kPanda}) {
    EXPECT_TRUE(index.answer({}, {strategy}).rows.empty());
  }
}

TEST(MemoryLimitTest, ABuildFailsCleanlyOrIsRight) {
  const Example example = graph_query(AnswerKind::kRows, 2, {1});
  const std::size_t before = memory_in_use();
  int failures = 0;
  int builds = 0;
  for (std::size_t bytes = 1 << 10; bytes <= 1 << 21; bytes += bytes / 2) {
    std::optional<BuiltIndex> index;
    const std::optional<ErrorCode> failure = thrown_by([&] {
      const MemoryLimit limit(bytes);
      index.emplace(example, in_blocks(20));
    });
    ++(failure ? failures : builds);
    if (failure) {
      EXPECT_EQ(failure, ErrorCode::kOutOfMemory);
      EXPECT_EQ(memory_in_use(), before);
      continue;
    }
    Dice dice(bytes);
    Sightings seen;
    Examination examination(example, *index, 12, dice, seen);
    examination.check_requests();
    EXPECT_THAT(examination.faults(), testing::IsEmpty()) << bytes;
  }
  EXPECT_GT(failures, 0);
  EXPECT_GT(builds, 0);
}

struct Cancelled {};

// While it lives, counts the checks for interrupts, and cancels at the one of the given number.
class Canceller {
 public:
  explicit Canceller(int at = -1) {
    at_ = at;
    checks_ = 0;
    set_interrupt_callback([] {
      if (checks_++ == at_) throw Cancelled();
    });
  }
  ~Canceller() { set_interrupt_callback(nullptr); }
  Canceller(const Canceller&) = delete;
  Canceller& operator=(const Canceller&) = delete;

  // Cancels `action` at checks spread over its whole run, and calls `after` each time.
  template <typename Action, typename After>
  static void sweep(int times, Action&& action, After&& after) {
    {
      const Canceller never;
      action();
    }
    const int checks = checks_;
    ASSERT_GE(checks, times);
    for (int i = 0; i < times; ++i) {
      {
        const Canceller canceller((checks - 1) * i / (times - 1));
        EXPECT_THROW(action(), Cancelled);
      }
      after();
    }
  }

 private:
  static inline int at_ = 0;
  static inline int checks_ = 0;
};

TEST(Cancelling, StopsABuildAnywhereAndFreesItsMemory) {
  for (const Example& example :
       {graph_query(AnswerKind::kExists, 3), graph_query(AnswerKind::kCounts, 2)}) {
    const std::size_t before = memory_in_use();
    Canceller::sweep(
        8, [&] { const BuiltIndex index(example, in_blocks(4)); },
        [&] { EXPECT_EQ(memory_in_use(), before); });
  }
}

TEST(Cancelling, LeavesAnIndexFitForTheNextRequest) {
  const Example example = graph_query(AnswerKind::kRows, 3, {1, 2});
  BuiltIndex index(example, in_blocks(4));
  const Bag batch{{0, 0}, {1, 0}, {2, 30}, {50, 1}};
  const Result expected = PlainJoin(example).answer(batch[1]).value();
  ASSERT_FALSE(expected.empty());
  for (const Strategy strategy : {Strategy::kAuto, Strategy::kDirect, Strategy::kPanda}) {
    Canceller::sweep(
        static_cast<int>(batch.size()),
        [&] {
          index.reopen();
          index.answer_batch(batch, strategy);
        },
        [&] { EXPECT_EQ(index.answer(batch[1], {strategy}).result(), expected); });
  }
}

}  // namespace
}  // namespace cqap
