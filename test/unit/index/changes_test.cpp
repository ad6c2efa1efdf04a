// What pending changes cost a request, and what folds keep. The property test checks the answers.
#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "examples/built_index.h"
#include "index/memory_layers.h"
#include "index/plain_join.h"
#include "store/thrown.h"

namespace cqap {
namespace {

constexpr Code kValues = 400;
const Tuple kHubs{0, 1};

// Paths of three hops between skewed values, and one edge in each atom that is on no path.
Example three_hops(AnswerKind kind) {
  Example example = make_example(kind, path(3), {0, 3});
  Dice dice(1);
  fill_skewed(example, 3000, kValues, 3, dice);
  for (int r = 0; r < 3; ++r) example.relations[r].push_back({kValues + r, kValues + 5 + r});
  return example;
}

TEST(Changes, ThatReachNoRequestCostOneProbeForEachArgument) {
  for (const AnswerKind kind : {AnswerKind::kExists, AnswerKind::kCounts}) {
    const Example example = three_hops(kind);
    BuiltIndex index(example, in_rows(100));
    const Reply clean = index.answer(kHubs);
    ASSERT_EQ(clean.path, Path::kStored);
    index.apply(1, example.relations[1].back(), -1);
    index.apply(1, {2 * kValues, 3 * kValues}, 1);
    const Reply pending = index.answer(kHubs);
    EXPECT_EQ(pending.rows, clean.rows);
    EXPECT_EQ(pending.path, Path::kStored);
    EXPECT_EQ(pending.work, clean.work + kHubs.size());
    EXPECT_EQ(pending.work_bound, clean.work_bound.value_or(0) + kHubs.size());
  }
}

TEST(Changes, AreAddedToAStoredCountForLessThanASearch) {
  Example example = three_hops(AnswerKind::kCounts);
  BuiltIndex index(example, in_rows(100));
  const Reply clean = index.answer(kHubs);
  for (int r = 0; r < 3; ++r) {
    Bag& bag = example.relations[r];
    const auto gone = std::ranges::find(bag, Tuple{0, 1});
    ASSERT_NE(gone, bag.end());
    index.apply(r, *gone, -1);
    *gone = {0, 2};
    index.apply(r, *gone, 1);
  }
  const Reply corrected = index.answer(kHubs);
  EXPECT_EQ(corrected.path, Path::kStored);
  EXPECT_NE(corrected.rows, clean.rows);
  EXPECT_EQ(corrected.result(), PlainJoin(example).answer(kHubs));
  EXPECT_LT(4 * corrected.work, index.answer(kHubs, {Strategy::kDirect}).work);
}

TEST(Changes, ThatAreManyAreSurveyedOnlyOnceRequestsHavePaidForIt) {
  const Example example = three_hops(AnswerKind::kCounts);
  BuiltIndex index(example, in_rows(100));
  const Reply clean = index.answer(kHubs);
  for (Code value = 2 * kValues; value < 3 * kValues; ++value) index.apply(1, {value, value}, 1);
  EXPECT_GT(index.answer(kHubs).work, clean.work + kHubs.size());
  for (int i = 0; i < 500; ++i) index.answer(kHubs);
  EXPECT_EQ(index.answer(kHubs).work, clean.work + kHubs.size());
}

TEST(Layers, LeaveOutChangesThatCancel) {
  const Example example = three_hops(AnswerKind::kExists);
  BuiltIndex index(example, in_rows(0));
  MemoryLayers layers;
  const NewLayer none = index.index().fold();
  std::vector<LayerName> names;
  for (const int copies : {1, -1}) {
    index.reopen();
    index.apply(0, {2 * kValues, 0}, copies);
    const NewLayer layer = index.index().fold();
    EXPECT_EQ(layer.rows, 1);
    names.push_back(layers.add(std::ssize(names), std::ssize(names) + 1, layer));
  }
  EXPECT_EQ(index.index().merge(names, layers).bytes, none.bytes);
  index.apply(0, {2 * kValues, 0}, 1);
  EXPECT_EQ(index.index().fold().bytes, none.bytes);
}

// A layer that adds 100,000 edges to the middle atom. The example gains them too.
NewLayer many_edges(BuiltIndex& index, Example& example) {
  for (Code i = 0; i < 100'000; ++i) {
    example.relations[1].push_back({i % kValues, i / kValues});
    index.apply(1, example.relations[1].back(), 1);
  }
  NewLayer layer = index.index().fold();
  index.reopen();
  return layer;
}

// A request whose ends have one edge each, which `many_edges` joins.
const Tuple kQuiet{3 * kValues, 3 * kValues};

Example with_quiet_ends(AnswerKind kind) {
  Example example = three_hops(kind);
  example.relations[0].push_back({kQuiet[0], 7});
  example.relations[2].push_back({8, kQuiet[1]});
  return example;
}

TEST(Layers, AreReadOnlyWhereRequestsLook) {
  Example example = with_quiet_ends(AnswerKind::kExists);
  BuiltIndex index(example, in_rows(0));
  MemoryLayers layers;
  const LayerName name = layers.add(0, 1, many_edges(index, example));
  index.index().set_layers({&name, 1}, layers);
  const std::size_t at_opening = layers.bytes_read();
  EXPECT_EQ(index.answer(kQuiet).rows.size(), 1U);
  EXPECT_GT(layers.bytes_read(), at_opening);
  EXPECT_LT(10 * layers.bytes_read(), name.bytes);
}

TEST(Layers, SurviveARequestThatRunsOutOfMemoryWhileReadingThem) {
  Example example = with_quiet_ends(AnswerKind::kCounts);
  BuiltIndex index(example, in_rows(0));
  MemoryLayers layers;
  const LayerName name = layers.add(0, 1, many_edges(index, example));
  index.index().set_layers({&name, 1}, layers);
  int failures = 0;
  for (std::size_t bytes = 1024;; bytes += bytes / 4, ++failures) {
    const MemoryLimit limit(bytes);
    if (thrown_by([&] { index.answer(kQuiet); }) != ErrorCode::kOutOfMemory) break;
  }
  EXPECT_GT(failures, 10);
  EXPECT_EQ(index.answer(kQuiet).result(), PlainJoin(example).answer(kQuiet));
}

TEST(Layers, AreRefusedIfAnyByteIsWrongOrMissing) {
  const Example example = three_hops(AnswerKind::kExists);
  BuiltIndex index(example, in_rows(0));
  for (int r = 0; r < 3; ++r) index.apply(r, {2 * kValues, r}, 1);
  const std::string whole = index.index().fold().bytes;
  MemoryLayers layers;
  const auto error_from = [&](const std::string& bytes) {
    index.index().forget_changes();
    const LayerName name = layers.add(0, 1, {bytes});
    return thrown_by([&] { index.index().set_layers({&name, 1}, layers); });
  };
  for (std::size_t at = 0; at < whole.size(); ++at) {
    std::string altered = whole;
    altered[at] ^= 1;
    EXPECT_EQ(error_from(altered), ErrorCode::kDamaged);
    EXPECT_EQ(error_from(whole.substr(0, at)), ErrorCode::kDamaged);
  }
}

}  // namespace
}  // namespace cqap
