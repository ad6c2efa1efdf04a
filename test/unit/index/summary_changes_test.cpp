// Stored aggregates and rankings go on answering while all their tables change.
#include <gtest/gtest.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "examples/built_index.h"
#include "index/naive_statement.h"
#include "index/seeds.h"
#include "store/thrown.h"

namespace cqap {
namespace {

constexpr Code kItems = 120;
constexpr Code kAmounts = 40;
constexpr std::size_t kPage = 3;
enum Form : std::uint8_t { kTotal, kGrouped, kRanked };
enum Relations : std::uint8_t { kOwned, kTagged, kAmount };

Tuple draw_row(int relation, Dice& dice) {
  if (relation == kOwned) return {dice.skewed(8, 2), dice.below(kItems)};
  return {dice.below(kItems), dice.skewed(30, 3)};
}
Code draw_amount(Dice& dice, Code most) { return dice.one_in(5) ? kNull : dice.below(most); }

// An owner's items, with their tags and an amount that the item determines. It takes each aggregate
// of the amounts, in all or by tag.
Example items(Form form, Dice& dice) {
  Example example = make_example(AnswerKind::kCounts, {{0, 1}, {1, 2}, {1, 3}}, {0},
                                 form == kTotal ? std::vector<int>{} : std::vector<int>{2});
  example.definition.domains.front().ordered = true;
  Core& core = example.core();
  Atom& amounts = core.branches.front().atoms.back();
  amounts.key = {1};
  amounts.counts_duplicates = false;
  using enum Aggregate::Function;
  for (const Aggregate::Function function : {kCount, kSum, kMin, kMax}) {
    core.aggregates.push_back({function, 0});
    core.branches.front().aggregated.push_back(3);
  }
  if (form != kTotal) core.order = {{0}};
  if (form == kRanked) {
    core.order.insert(core.order.begin(), {std::nullopt, true});
    core.page_rows = kPage;
  }
  for (const int relation : {kOwned, kTagged}) {
    for (int n = 0; n < 400; ++n) example.relations[relation].push_back(draw_row(relation, dice));
  }
  for (Code item = 0; item < kItems; ++item)
    example.relations[kAmount].push_back({item, draw_amount(dice, kAmounts)});
  return example;
}

// An amount may become one that is new to the index, and an item may lose its amount or gain one.
void change_a_row(Example& example, BuiltIndex& index, Dice& dice) {
  const int relation = dice.below(example.relations.size());
  Bag& bag = example.relations[relation];
  const Code item = dice.below(kItems);
  const auto old = relation == kAmount
                       ? std::ranges::find(bag, item, [](const Tuple& row) { return row[0]; })
                       : bag.begin() + dice.below(bag.size());
  if (old != bag.end()) {
    index.apply(relation, *old, -1);
    bag.erase(old);
  }
  if (dice.one_in(4)) return;
  bag.push_back(relation == kAmount ? Tuple{item, draw_amount(dice, kAmounts + 2)}
                                    : draw_row(relation, dice));
  index.apply(relation, bag.back(), 1);
}

using GroupRows = std::vector<std::pair<Tuple, Totals>>;

GroupRows ask(BuiltIndex& index, const Core& core, Code owner, Answer& answer) {
  std::vector<Value> values;
  index.speller().spell({owner}, std::vector{0}, values);
  const ArgumentValues argument = values;
  AnswerOptions options;
  if (core.page_rows) options.first_rows = kPage;
  index.index().answer(0, {&argument, 1}, options, answer);
  const auto code_of = [&](Id id) { return index.speller().read(0, index.index().value(0, id)); };
  GroupRows rows(answer.rows);
  auto value = answer.aggregates.begin();
  for (std::size_t r = 0; r < rows.size(); ++r) {
    if (!core.output_domains.empty()) rows[r].first = {code_of(answer.ids[r])};
    rows[r].second.count = answer.counts[r];
    for (const Aggregate& aggregate : core.aggregates) {
      const bool is_id = aggregate.function >= Aggregate::Function::kMin;
      std::optional<Int128>& result = rows[r].second.aggregates.emplace_back();
      if (!value->null) result = is_id ? code_of(static_cast<Id>(value->value)) : value->value;
      ++value;
    }
  }
  return rows;
}

GroupRows right_rows(NaiveStatement& oracle, const Core& core, Code owner) {
  const CoreRows all = oracle.answer(core, {{owner}}).value_or(CoreRows());
  GroupRows rows(all.begin(), all.end());
  if (!core.page_rows) return rows;
  std::ranges::stable_sort(rows, {}, [](const auto& row) { return -row.second.count; });
  rows.resize(std::min(rows.size(), kPage));
  return rows;
}

void examine(Form form, const char* corrected) {
  Sightings seen = for_seeds(4, [&](Dice& dice, Sightings& sighted) {
    const Example built = items(form, dice);
    BuiltIndex index(built, in_blocks(100));
    Example now = built;
    Answer answer;
    for (int round = 0; round < 8; ++round) {
      for (int n = 0; n <= round; ++n) change_a_row(now, index, dice);
      NaiveStatement oracle(now);
      for (Code owner = 0; owner < 8; ++owner) {
        ASSERT_TRUE(ask(index, now.core(), owner, answer) == right_rows(oracle, now.core(), owner))
            << "owner " << owner << " in round " << round;
        EXPECT_LE(answer.work, answer.work_bound.value_or(answer.work));
        ++sighted[answer.path == Path::kStored ? "stored" : "searched"];
      }
    }
  });
  EXPECT_GT(seen[corrected], 20);
  EXPECT_GT(seen["stored"], 40);
  EXPECT_GT(seen["searched"], 0);
}

TEST(Summaries, OfOneGroupAreCorrected) { examine(kTotal, "corrected summaries"); }
TEST(Summaries, OfManyGroupsAreCorrected) { examine(kGrouped, "corrected summaries"); }
TEST(Summaries, ThatRankAreCorrected) { examine(kRanked, "corrected rankings"); }

TEST(Summaries, RefuseTwoRowsWithOneKey) {
  Dice dice(1);
  const Example example = items(kTotal, dice);
  BuiltIndex index(example, in_blocks(100));
  Answer answer;
  ask(index, example.core(), 0, answer);
  ASSERT_EQ(answer.path, Path::kStored);
  for (Code item = 0; item < kItems; ++item) index.apply(kAmount, {item, kAmounts}, 1);
  EXPECT_EQ(thrown_by([&] { ask(index, example.core(), 0, answer); }), ErrorCode::kDuplicateKey);
}

}  // namespace
}  // namespace cqap
