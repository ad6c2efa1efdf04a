#include "pg/translate/divide/determined.h"

#include "pg/translate/normalize/unique_keys.h"

namespace cqap::pg::query {

Determined::Determined(const Arm& arm, const Expressions& known)
    : arm_(arm), whole_rows_(arm.occurrences.size()) {
  for (Node* column : known) find_or_add(known_, column);
  for (const Access& access : arm.accesses) {
    if (access.operand.single && has_own_equality(access.column)) {
      find_or_add(known_, access.column.expression);
    }
  }
  for (int i = 0; i < std::ssize(arm.occurrences); ++i) {
    std::vector<Expressions>& keys = keys_.emplace_back(keys_of_occurrence(arm, i, true));
    std::erase_if(keys, [&](const Expressions& key) {
      return !std::ranges::all_of(key, [&](Node* column) { return arm.excludes_null(column); });
    });
  }
  while (follow_equalities() || follow_keys()) {
  }
}

bool Determined::includes_all_rows() const {
  for (int i = 0; i < std::ssize(whole_rows_); ++i) {
    if (arm_.has(i) && !whole_rows_[i]) return false;
  }
  return true;
}

bool Determined::includes_value(Node* expression) const {
  return contains(known_, expression) || includes_image(expression);
}

bool Determined::includes_image(Node* expression) const {
  if (contains(known_, expression) && equal_by_image(expression)) return true;
  return std::ranges::all_of(columns_in(expression), [&](Node* column) {
    return whole_rows_[castNode(Var, column)->varno - 1] ||
           (contains(known_, column) && equal_by_image(column));
  });
}

bool Determined::follow_equalities() {
  const std::size_t before = known_.size();
  const auto follow = [&](const Term& from, const Term& to) {
    if (contains(known_, to.expression) || !has_own_equality(to)) return;
    if (has_own_equality(from) ? includes_value(from.expression)
                               : includes_image(from.expression)) {
      known_.push_back(to.expression);
    }
  };
  for (const Equality& equality : arm_.equalities) {
    follow(equality.left, equality.right);
    follow(equality.right, equality.left);
  }
  return known_.size() > before;
}

bool Determined::follow_keys() {
  const auto is_known = [&](const Expressions& key) {
    return std::ranges::all_of(key, [&](Node* column) { return contains(known_, column); });
  };
  for (std::size_t i = 0; i < whole_rows_.size(); ++i) {
    if (whole_rows_[i] || std::ranges::none_of(keys_[i], is_known)) continue;
    whole_rows_[i] = true;
    return true;
  }
  return false;
}

std::vector<Expressions> keys_of_occurrence(const Conjunction& conjunction, int occurrence,
                                            bool nullable) {
  const std::vector<Scan>& scans = conjunction.occurrences[occurrence].scans;
  std::vector<Expressions> keys;
  if (scans.size() != 1 || scans[0].columns) return keys;
  for (const auto& numbers : unique_keys(scans[0].table, scans[0].with_children, nullable)) {
    Expressions& key = keys.emplace_back();
    for (const AttrNumber n : numbers)
      key.push_back(table_column(occurrence + 1, scans[0].table, n));
  }
  std::ranges::stable_sort(keys, {}, &Expressions::size);
  return keys;
}

bool has_own_equality(const Term& term) { return distinct_codec(term.expression) == term.codec; }

}  // namespace cqap::pg::query
