#include "join/set_algebra.h"

#include <gtest/gtest.h>

#include <vector>

#include "store/id_sets.h"

namespace cqap {
namespace {

constexpr std::uint64_t kLimit = 100;

// Calls `check` with two long sets that share only `shared`, in each pair of forms.
template <typename Check>
void for_each_form(Id shared, Check check) {
  std::vector<Id> even;
  std::vector<Id> odd;
  for (Id id = 0; id < 40'000; ++id) {
    if (id % 2 == 0 || id == shared) even.push_back(id);
    if (id % 2 == 1 || id == shared) odd.push_back(id);
  }
  const Bitmap even_bits(even);
  const Bitmap odd_bits(odd);
  for (const IdSet& a : {IdSet::of(even), even_bits.set()}) {
    for (const IdSet& b : {IdSet::of(odd), odd_bits.set()}) {
      SetAlgebra sets;
      sets.work.reset(kLimit);
      check(sets, a, b);
      EXPECT_LE(sets.work.spent(), kLimit);
    }
  }
}

TEST(SetAlgebra, AnEarlyWitnessIsFoundUnderALimitThatTheWholeWouldPass) {
  for_each_form(20, [](SetAlgebra& sets, const IdSet& a, const IdSet& b) {
    EXPECT_EQ(sets.intersect(a, b, {nullptr, 1}), 1);
  });
}

TEST(SetAlgebra, ALateWitnessIsNotTakenForNone) {
  for_each_form(39'000, [](SetAlgebra& sets, const IdSet& a, const IdSet& b) {
    EXPECT_THROW(sets.intersect(a, b, {nullptr, 1}), Abandoned);
  });
}

TEST(SetAlgebra, ACountIsNeverCutShort) {
  for_each_form(20, [](SetAlgebra& sets, const IdSet& a, const IdSet& b) {
    EXPECT_THROW(sets.intersect(a, b, {nullptr, kAll}), Abandoned);
  });
}

}  // namespace
}  // namespace cqap
