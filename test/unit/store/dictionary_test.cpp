#include "store/dictionary.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <limits>
#include <map>
#include <string>

#include "store/dice.h"
#include "store/written_area.h"

namespace cqap {
namespace {

constexpr std::int64_t kLeast = std::numeric_limits<std::int64_t>::min();
constexpr std::int64_t kGreatest = std::numeric_limits<std::int64_t>::max();

Value integer(std::int64_t n) { return {n, {}, false}; }
Value bytes(std::string_view text) { return {0, text, false}; }

// Texts are equal if their lengths are, and all have one hash.
class ByLength final : public KeyType {
 public:
  std::uint32_t hash(std::string_view /*value*/) const override { return 7; }
  bool equal(std::string_view a, std::string_view b) const override { return a.size() == b.size(); }
  bool less(std::string_view a, std::string_view b) const override { return a.size() < b.size(); }
};

class DictionaryTest : public testing::Test {
 protected:
  void write(Equality equality, bool ordered, const std::vector<Value>& values) {
    equality_ = equality;
    Interner interner(equality);
    std::vector<Id> numbers;
    numbers.reserve(values.size());
    for (const Value& value : values) numbers.push_back(interner.intern(value));
    Buffer<Id> ids;
    dictionary_ = write_dictionary(interner, ordered, written_.writer, ids);
    written_.open();
    for (std::size_t i = 0; i < values.size(); ++i) {
      ASSERT_EQ(find(values[i]), ids[numbers[i]]);
      ASSERT_TRUE(equality.equal(value(ids[numbers[i]]), values[i]));
    }
  }
  Id find(const Value& wanted) { return dictionary_.find(*written_.pages, equality_, wanted); }
  Value value(Id id) { return dictionary_.value(*written_.pages, equality_.kind, id); }

  WrittenArea written_;
  Equality equality_;
  Dictionary dictionary_;
};

TEST(Interner, NumbersIntegersAlikeInsideAndOutsideARange) {
  Dice dice(4);
  for (int round = 0; round < 20; ++round) {
    const std::int64_t first = dice.pick<std::int64_t>({kLeast, -700, 0, kGreatest - 20'000});
    const int strays = dice.pick({2, 50, 100'000});
    const int spread = dice.pick({300, 20'000});
    Interner interner({});
    std::map<std::int64_t, Id> numbers;
    for (int i = 0; i < 5'000; ++i) {
      const std::int64_t n =
          dice.one_in(strays) ? static_cast<std::int64_t>(dice.bits()) : first + dice.below(spread);
      const auto [known, fresh] = numbers.try_emplace(n, numbers.size());
      ASSERT_EQ(interner.find(integer(n)), fresh ? kNoId : known->second);
      ASSERT_EQ(interner.intern(integer(n)), known->second);
    }
  }
}

TEST_F(DictionaryTest, IntegersThatFillARangeTakeNoSpace) {
  write({}, false, {integer(2), integer(-1), integer(0), integer(3)});
  EXPECT_EQ(written_.writer.blocks(), 0);
  EXPECT_EQ(find(integer(-1)), 0);
  EXPECT_EQ(dictionary_.null_id(), 5);
  for (const std::int64_t outside : {kLeast, std::int64_t{-2}, std::int64_t{4}, kGreatest}) {
    EXPECT_EQ(find(integer(outside)), kNoId);
  }
}

TEST_F(DictionaryTest, ARangeAtTheEndOfTheIntegersDoesNotWrap) {
  write({}, false, {integer(kGreatest), integer(kGreatest - 1)});
  EXPECT_TRUE(dictionary_.is_range());
  EXPECT_EQ(find(integer(kLeast)), kNoId);
}

TEST_F(DictionaryTest, ScatteredIntegersGetIdsInRisingOrder) {
  Dice dice(1);
  std::vector<Value> values{integer(kGreatest), integer(kLeast)};
  while (values.size() < 5000) values.push_back(integer(static_cast<std::int64_t>(dice.bits())));
  write({}, false, values);
  ASSERT_EQ(dictionary_.size, values.size());
  for (Id id = 1; id < dictionary_.size; ++id) ASSERT_LT(value(id - 1).integer, value(id).integer);
  EXPECT_EQ(find(integer(12345)), kNoId);
}

TEST_F(DictionaryTest, BytesOfAnyLengthReadBackAligned) {
  std::vector<std::string> texts{"", std::string(1, '\0'), std::string(1 << 20, 'm')};
  for (int i = 0; i < 3000; ++i) texts.push_back(std::to_string(i) + std::string(i % 9, '.'));
  std::vector<Value> values(texts.size());
  std::ranges::transform(texts, values.begin(), bytes);
  write({DomainKind::kBytes}, false, values);
  ASSERT_EQ(dictionary_.size, texts.size());
  for (Id id = 0; id < dictionary_.size; ++id) {
    ASSERT_EQ(reinterpret_cast<std::uintptr_t>(value(id).bytes.data()) % 4, 0);
  }
  EXPECT_EQ(find(bytes("absent")), kNoId);
}

TEST_F(DictionaryTest, ACustomTypeDecidesEqualityAndOrder) {
  const ByLength type;
  write({DomainKind::kCustom, &type}, true, {bytes("aaa"), bytes("z"), bytes("bbb"), bytes("mm")});
  EXPECT_EQ(dictionary_.size, 3);
  EXPECT_EQ(find(bytes("?")), 0);
  EXPECT_EQ(value(2).bytes, "aaa");
  EXPECT_EQ(find(bytes("four")), kNoId);
}

TEST_F(DictionaryTest, AnEmptyOneKnowsNothing) {
  write({DomainKind::kBytes}, false, {});
  EXPECT_EQ(find(bytes("")), kNoId);
  EXPECT_EQ(dictionary_.null_id(), 0);
}

}  // namespace
}  // namespace cqap
