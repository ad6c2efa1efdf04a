#include "delta/delta_joins.h"

#include <utility>

namespace cqap {

// Where a row's copies multiply the count, a further copy is a change. Elsewhere it is not.
Version DeltaJoins::version_of(int number) const {
  if (join_.kind == AnswerKind::kCounts && join_.atoms[number / 2].counts_duplicates) {
    return is_gain(number) ? Version::kMore : Version::kFewer;
  }
  return is_gain(number) ? Version::kNew : Version::kLost;
}

DeltaJoinSet DeltaJoins::nonempty() const {
  DeltaJoinSet found = 0;
  for (int number = 0; std::cmp_less(number, 2 * join_.atoms.size()); ++number) {
    if (delta_.may_have_rows(join_.atoms[number / 2].table, version_of(number)))
      found |= DeltaJoinSet{1} << number;
  }
  return found;
}

Direct& DeltaJoins::operator[](int number) {
  if (std::exchange(input_revision_, delta_.input_revision()) != delta_.input_revision())
    prepared_.clear();
  if (prepared_.empty()) prepared_.resize(2 * join_.atoms.size());
  std::unique_ptr<DerivedJoin>& prepared = prepared_[number];
  if (prepared != nullptr) return prepared->direct;
  Join versioned = join_;
  for (int atom = number / 2; std::cmp_less(atom, join_.atoms.size()); ++atom) {
    int& table = versioned.atoms[atom].table;
    table = delta_.input_table(table, atom == number / 2 ? version_of(number) : Version::kBuilt);
  }
  versioned.kind = is_additive(number) ? AnswerKind::kCounts : AnswerKind::kRows;
  prepared = std::make_unique<DerivedJoin>(std::move(versioned), input_, sets_);
  return prepared->direct;
}

}  // namespace cqap
