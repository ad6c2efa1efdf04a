#include "delta/reach.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace cqap {
namespace {

// With no more changed rows than this, the first survey does not wait. It then takes about as long
// as reading those rows from the log did.
constexpr std::int64_t kFewChanges = 8;
// The work that the first survey may spend on one list: enough to step from each changed row to its
// neighbors, unless they are many.
constexpr std::uint64_t kFirstAllowance = 1024;
constexpr std::uint64_t kAllowancePerChange = 4;
// Each further survey may spend this many times more, so all earlier ones add only a seventh.
constexpr std::uint64_t kAllowanceGrowth = 8;
// The marks of a variable take at most 256 kB. A list of more values would fill most slots.
constexpr std::size_t kMostSlots = std::size_t{1} << 16;
constexpr std::uint64_t kMostAllowance = 4 * kMostSlots;
// Short of that, at most one request in this many is taken for a touched one by mistake.
constexpr std::size_t kSlotsPerValue = 64;

}  // namespace

std::uint64_t Reach::survey_cost() const {
  return allowance_ * std::popcount(nonempty_) * query_.access.size();
}

void Reach::start_over() {
  revision_ = delta_.revision();
  nonempty_ = joins_.nonempty();
  marks_.clear();
  spent_ = 0;
  allowance_ =
      std::min(kFirstAllowance + kAllowancePerChange * delta_.changed_rows(), kMostAllowance);
  next_survey_ = delta_.changed_rows() <= kFewChanges ? 0 : survey_cost();
  // So many changes would fill the slots, and a survey would have to load them all.
  if (std::cmp_greater(delta_.changed_rows(), kMostSlots)) next_survey_ = Work::kUnlimited;
}

void Reach::survey() {
  next_survey_ = Work::kUnlimited;  // if this one fails, there is no other
  const Work of_request = sets_.work;
  std::vector<Marks> marks;
  try {
    for (const Var v : query_.access) marks.push_back(mark(v));
  } catch (...) {
    sets_.work = of_request;
    throw;
  }
  sets_.work = of_request;
  marks_ = std::move(marks);
  const bool whole = std::ranges::all_of(marks_, [](const Marks& m) { return m.unlisted == 0; });
  if (whole || allowance_ == kMostAllowance) return;
  allowance_ = std::min(allowance_ * kAllowanceGrowth, kMostAllowance);
  next_survey_ = spent_ + survey_cost();
}

Reach::Marks Reach::mark(Var v) {
  Marks marks{v, 0, {}};
  Buffer<std::pair<Id, DeltaJoinSet>> reached;
  for (DeltaJoinSet left = nonempty_; left != 0;) {
    const int number = take_first(left);
    const DeltaJoinSet bit = DeltaJoinSet{1} << number;
    const Scratch::Frame frame(sets_.scratch);
    sets_.work.reset(allowance_);
    try {
      Frontier values = joins_[number].search().values_of(query_.all(), v);
      if (values.size == 0) continue;
      if (values.size > kMostSlots) throw Abandoned{};
      sets_.work.spend(values.size);
      sets_.make_walkable(values);
      for (const Id id : values.ids) reached.emplace_back(id, bit);
    } catch (const Abandoned&) {
      marks.unlisted |= bit;
    }
  }
  marks.slots.resize(std::min(std::bit_ceil(kSlotsPerValue * reached.size() + 1), kMostSlots));
  for (const auto& [id, bit] : reached) marks.slots[id & (marks.slots.size() - 1)] |= bit;
  return marks;
}

}  // namespace cqap
