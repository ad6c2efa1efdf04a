// Random statements with sets, conditions, aggregates, orders and recursion, against nested loops.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "index/random_example.h"
#include "index/random_statement.h"
#include "index/seeds.h"
#include "join/tally.h"
#include "store/thrown.h"

namespace cqap {
namespace {

using Row = std::pair<Tuple, Totals>;
using Order = std::span<const SortKey>;

// Numbers that rise in the order.
std::vector<std::int64_t> sort_key(const Row& row, Order order) {
  std::vector<std::int64_t> key;
  for (const SortKey& each : order) {
    const std::int64_t value = each.output ? row.first[*each.output] : row.second.count;
    const bool null = each.output && value == kNull;
    key.push_back(null              ? (each.nulls_first ? INT64_MIN : INT64_MAX)
                  : each.descending ? -value
                                    : value);
  }
  return key;
}

std::vector<std::vector<std::int64_t>> sort_keys(const auto& rows, Order order) {
  std::vector<std::vector<std::int64_t>> keys;
  keys.reserve(rows.size());
  for (const auto& row : rows) keys.push_back(sort_key(row, order));
  return keys;
}

// The core as AnswerOptions::counted_atoms restates it.
Core recounted(Core core, std::span<const std::uint32_t> counted_atoms) {
  core.kind = AnswerKind::kCounts;
  for (std::size_t b = 0; b < core.branches.size(); ++b) {
    Branch& branch = core.branches[b];
    for (Variable& variable : branch.variables) variable.counted = false;
    for (const int v : branch.outputs) branch.variables[v].counted = true;
    for (std::size_t a = 0; a < branch.atoms.size(); ++a) {
      Atom& atom = branch.atoms[a];
      atom.counts_duplicates = (counted_atoms[b] >> a & 1U) != 0;
      for (const int v : atom.variables) branch.variables[v].counted |= atom.counts_duplicates;
    }
  }
  return core;
}

// Only recursion and summaries can leave a request with no bound.
bool is_always_bounded(const Definition& definition) {
  return std::ranges::all_of(simplify(definition).cores, [](const std::vector<IdBranch>& core) {
    return std::ranges::all_of(
        core, [](const IdBranch& branch) { return branch.planned && !branch.join.summary; });
  });
}

class Trial {
 public:
  Trial(bool large, Dice& dice, Sightings& seen)
      : dice_(dice),
        seen_(seen),
        built_(random_statement(large, dice)),
        now_(built_),
        core_(static_cast<int>(built_.example.definition.cores.size()) - 1),
        index_(built_.example, random_options(built_.example, dice)) {}

  void run(int requests) {
    std::string plan;
    for (const std::string& line : index_.index().describe()) plan += "\n" + line;
    SCOPED_TRACE(plan);
    EXPECT_GE(index_.index().expected_rows(core_), 0);
    for (int round = 0; round < 3 && !testing::Test::HasFailure(); ++round) {
      SCOPED_TRACE("after " + std::to_string(round) + " rounds of changes");
      if (round > 0) change();
      NaiveStatement oracle(now_.example);
      for (int n = 0; n < requests && !testing::Test::HasFailure(); ++n)
        check_request(oracle, round > 0);
      check_batch(oracle);
    }
  }

 private:
  const Core& core() const { return now_.example.core(); }
  const Definition& definition() const { return now_.example.definition; }
  bool is_fed_back() const {
    return std::ranges::any_of(definition().arguments,
                               [&](const Argument& a) { return a.core == core_; });
  }

  void change() {
    std::vector<Bag> before = now_.example.relations;
    change_rows(now_, dice_);
    for (int r = 0; std::cmp_less(r, before.size()); ++r) {
      Result changes;
      for (const Tuple& row : before[r]) --changes[row];
      for (const Tuple& row : now_.example.relations[r]) ++changes[row];
      for (const auto& [row, copies] : changes) {
        if (copies != 0) index_.apply(r, row, static_cast<int>(copies));
      }
    }
  }

  std::vector<Row> read(const Answer& answer) {
    const auto code_of = [&](int domain, Id id) {
      return index_.speller().read(domain, index_.index().value(domain, id));
    };
    const std::vector<Aggregate>& aggregates = core().aggregates;
    EXPECT_EQ(answer.ids.size(), answer.rows * core().output_domains.size());
    EXPECT_EQ(answer.aggregates.size(), answer.rows * aggregates.size());
    std::vector<Row> rows(answer.rows);
    auto id = answer.ids.begin();
    auto value = answer.aggregates.begin();
    for (std::size_t r = 0; r < answer.rows; ++r) {
      for (const int domain : core().output_domains)
        rows[r].first.push_back(code_of(domain, *id++));
      rows[r].second.count = answer.counts.empty() ? 1 : answer.counts.at(r);
      for (const Aggregate& aggregate : aggregates) {
        std::optional<Int128>& result = rows[r].second.aggregates.emplace_back();
        const bool is_id = aggregate.function >= Aggregate::Function::kMin;
        if (!value->null)
          result = is_id ? code_of(aggregate.domain, static_cast<Id>(value->value)) : value->value;
        ++value;
      }
    }
    return rows;
  }

  std::vector<Row> check(const Answer& answer, const CoreRows& expected,
                         const AnswerOptions& options) {
    const Order order = options.order.value_or(core().order);
    std::vector<Row> rows = read(answer);
    EXPECT_EQ(rows.size(), std::min(expected.size(), options.first_rows));
    EXPECT_EQ(CoreRows(rows.begin(), rows.end()).size(), rows.size()) << "a row came twice";
    const auto is_right = [&](const Row& row) {
      return expected.contains(row.first) && expected.at(row.first) == row.second;
    };
    EXPECT_TRUE(std::ranges::all_of(rows, is_right));
    auto keys = sort_keys(expected, order);
    std::ranges::sort(keys);
    keys.resize(std::min(keys.size(), options.first_rows));
    EXPECT_EQ(sort_keys(rows, order), keys);
    EXPECT_TRUE(answer.truncated || rows.size() == expected.size());
    std::int64_t total = 0;
    for (const auto& [row, totals] : expected) total += totals.count;
    EXPECT_EQ(options.total ? answer.total : total, total);
    EXPECT_LE(answer.work, answer.work_bound.value_or(answer.work));
    return rows;
  }

  void check_request(NaiveStatement& oracle, bool pending) {
    const SetRequest request = random_request(now_, false, dice_);
    std::vector<std::uint32_t> counted_atoms;
    if (core().aggregates.empty() && !is_fed_back() && dice_.one_in(10)) {
      for (const Branch& branch : core().branches)
        counted_atoms.push_back(dice_.below(1U << branch.atoms.size()));
    }
    const std::optional<CoreRows> expected =
        counted_atoms.empty() ? oracle.answer(core(), request)
                              : oracle.answer(recounted(core(), counted_atoms), request);
    ++seen_[!expected ? "too large" : expected->empty() ? "empty answers" : "answers with rows"];
    if (!expected) return;

    SCOPED_TRACE("counting the atoms " + testing::PrintToString(counted_atoms));
    index_.speller().forget();
    std::vector<std::vector<Value>> values(request.size());
    for (std::size_t i = 0; i < request.size(); ++i) {
      index_.speller().spell(request[i],
                             std::vector<int>(request[i].size(), definition().arguments[i].domain),
                             values[i]);
    }
    const std::vector<ArgumentValues> arguments(values.begin(), values.end());
    const std::vector<SortKey> other_order = random_order(core(), dice_);
    for (const std::size_t first_rows :
         {AnswerOptions().first_rows, dice_.pick<std::size_t>({0, 1, 1, 3, 3, 20})}) {
      AnswerOptions options{Strategy::kAuto, first_rows, dice_.one_in(4), counted_atoms};
      if (dice_.one_in(4)) options.order = other_order;
      std::vector<Row> first;
      for (const Strategy strategy : {Strategy::kAuto, Strategy::kDirect, Strategy::kPanda}) {
        SCOPED_TRACE(testing::Message()
                     << testing::PrintToString(request) << " under strategy "
                     << static_cast<int>(strategy) << " for " << first_rows << " rows");
        options.strategy = strategy;
        index_.index().answer(core_, arguments, options, answer_);
        const std::vector<Row> rows = check(answer_, *expected, options);
        if (strategy == Strategy::kAuto) first = rows;
        EXPECT_TRUE(options.order.value_or(core().order).empty() || rows == first)
            << "ties fell another way";
        EXPECT_TRUE(strategy != Strategy::kDirect || answer_.path == Path::kDirect);
        if (strategy != Strategy::kDirect && counted_atoms.empty() && always_bounded_) {
          EXPECT_TRUE(answer_.work_bound.has_value());
        }
        note(strategy, pending, !rows.empty());
      }
    }
  }

  void note(Strategy strategy, bool pending, bool any_rows) {
    if (!any_rows || strategy == Strategy::kDirect) return;
    constexpr std::array kPaths{"stored", "direct", "panda"};
    ++seen_[std::string(kPaths[static_cast<std::size_t>(answer_.path)]) +
            (pending ? " with changes" : "")];
    ++seen_[answer_.work_bound ? "bounded" : "unbounded"];
  }

  void check_batch(NaiveStatement& oracle) {
    std::vector<std::optional<CoreRows>> expected;
    std::vector<Value> values;
    index_.speller().forget();
    for (int n = 0; n < 3; ++n) {
      const SetRequest request = random_request(now_, true, dice_);
      expected.push_back(oracle.answer(core(), request));
      for (std::size_t i = 0; i < request.size(); ++i)
        index_.speller().spell(request[i], {definition().arguments[i].domain}, values);
    }
    AnswerOptions options{dice_.pick({Strategy::kAuto, Strategy::kDirect, Strategy::kPanda})};
    if (dice_.one_in(2)) options.first_rows = 2;
    options.total = dice_.one_in(2);
    SCOPED_TRACE("in a batch");
    index_.index().answer_batch(core_, values, expected.size(), options,
                                [&](std::size_t request, const Answer& answer) {
                                  if (expected[request]) check(answer, *expected[request], options);
                                });
  }

  Dice& dice_;
  Sightings& seen_;
  Statement built_;
  Statement now_;
  int core_;
  BuiltIndex index_;
  bool always_bounded_ = is_always_bounded(built_.example.definition);
  Answer answer_;
};

void examine(int statements, bool large, int requests,
             std::initializer_list<const char*> sightings) {
  Sightings seen = for_seeds(statements, [&](Dice& dice, Sightings& sighted) {
    // With no cache, a block is dropped in mid-request as soon as the code allows it.
    if (dice.one_in(3)) set_cache_size(0, 0);
    if (!testing::Test::HasFailure()) Trial(large, dice, sighted).run(requests);
    set_cache_size(kDefaultCacheBytes);
  });
  for (const char* const sighting : sightings) EXPECT_GT(seen[sighting], 0) << sighting;
  EXPECT_GT(4 * seen["answers with rows"], seen["empty answers"]);
  EXPECT_LT(seen["too large"], seen["answers with rows"] + seen["empty answers"]);
}

TEST(Operators, AgreeWithNestedLoopsOnSmallTables) {
  examine(200, false, 6,
          {"stored", "stored with changes", "direct", "direct with changes", "panda",
           "panda with changes", "unbounded", "searches of branches abandoned", "divisions",
           "aggregates by value", "group counts", "pages by id", "stored summaries",
           "stored rankings"});
}

TEST(Operators, AgreeWithNestedLoopsOnLargeTables) {
  examine(30, true, 4, {"pages by id", "pages by value", "pages given up"});
}

// Under REPEATABLE READ a transaction can see a row that another has deleted, beside its own new
// one.
TEST(Operators, RefuseTwoRowsWithOneKey) {
  Example example = make_example(AnswerKind::kRows, {{0, 1}, {1, 2}}, {0}, {1, 2});
  example.core().branches.front().atoms.back().key = {1};
  example.relations = {{{1, 5}, {2, 6}}, {{5, 8}, {6, 9}}};
  BuiltIndex index(example, in_blocks(1));
  index.apply(1, {5, 3}, 1);
  EXPECT_EQ(thrown_by([&] { index.answer({1}); }), ErrorCode::kDuplicateKey);
  EXPECT_EQ(index.answer({2}).result(), (Result{{{6, 9}, 1}}));
  index.apply(1, {5, 8}, -1);
  EXPECT_EQ(index.answer({1}).result(), (Result{{{5, 3}, 1}}));
}

TEST(Operators, ADefinitionMayHaveNoCore) {
  const Example example;
  BuiltIndex index(example, in_blocks(1));
  EXPECT_EQ(index.built().root.stored_blocks, 0);
  EXPECT_EQ(index.index().describe(), std::vector<std::string>{"Query: no join is indexed"});
  EXPECT_TRUE(index.index().verify().empty());
}

TEST(Operators, ExpectTheRowsOfARequestThatIsDrawnLikeTraffic) {
  // Key 0 has half of the rows, and so half of the traffic. Each other key has one row.
  Example example = make_example(AnswerKind::kRows, {{0, 1}}, {0}, {1});
  for (Code n = 1; n <= 1000; ++n)
    example.relations[0].insert(example.relations[0].end(), {{0, n}, {n, n}});
  EXPECT_NEAR(BuiltIndex(example, in_blocks(0)).index().expected_rows(0), 500, 200);
}

}  // namespace
}  // namespace cqap
