#include "pg/translate/match/term_classes.h"

#include <algorithm>

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cqap::pg::query {

TermClasses::TermClasses(const std::vector<Equality>& equalities) {
  for (const Equality& equality : equalities) add(equality.left, equality.right);
}

void TermClasses::add(const Term& one, const Term& other) {
  for (const Term& term : {one, other}) {
    if (intern(terms_, term) == std::ssize(classes_))
      classes_.push_back(static_cast<int>(classes_.size()));
  }
  std::ranges::replace(classes_, class_of(other), class_of(one));
}

bool TermClasses::are_equal(const Term& one, const Term& other) const {
  return one == other || (has(one) && class_of(one) == class_of(other));
}

std::vector<Term> TermClasses::equal_to(const Term& term) const {
  std::vector<Term> members = {term};
  const int wanted = class_of(term);
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    if (classes_[i] == wanted) intern(members, terms_[i]);
  }
  return members;
}

int TermClasses::class_of(const Term& term) const {
  const auto found = std::ranges::find(terms_, term);
  return found != terms_.end() ? classes_[found - terms_.begin()] : -1;
}

Node* renumbered(Node* expression, const std::vector<int>& numbers) {
  return replace_columns(expression, [&](const Var& var) {
    return column_like(numbers[var.varno - 1] + 1, var.varattno, &var);
  });
}

Term renumbered(const Term& term, const std::vector<int>& numbers) {
  return {renumbered(term.expression, numbers), term.codec, numbers[term.occurrence.value()]};
}

bool is_implied(Node* condition, const Expressions& known) {
  if (contains(known, condition)) return true;
  Expressions constant_folded = known;
  for (Node*& each : constant_folded) each = folded(each);
  return fenced(predicate_implied_by, list_of({folded(condition)}), list_of(constant_folded),
                false);
}

}  // namespace cqap::pg::query
