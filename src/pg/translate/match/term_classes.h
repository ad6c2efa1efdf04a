#pragma once

#include <functional>
#include <vector>

#include "pg/translate/flatten/conjunction.h"

namespace cqap::pg::query {

// The terms that some equalities make equal, directly or through others.
class TermClasses {
 public:
  TermClasses() = default;
  explicit TermClasses(const std::vector<Equality>& equalities);

  void add(const Term& one, const Term& other);

  // Also true of a term and itself.
  bool are_equal(const Term& one, const Term& other) const;
  // Whether an equality names the term, which is then never NULL.
  bool has(const Term& term) const { return class_of(term) >= 0; }
  // The term's class, beginning with itself.
  std::vector<Term> equal_to(const Term& term) const;

 private:
  int class_of(const Term& term) const;  // negative if no equality names it

  std::vector<Term> terms_;
  std::vector<int> classes_;
};

// A copy of an expression or a term in which each column of occurrence i, counted from 0, is one of
// occurrence `numbers[i]`.
Node* renumbered(Node* expression, const std::vector<int>& numbers);
Term renumbered(const Term& term, const std::vector<int>& numbers);

// Whether the condition holds wherever all of `known` do, as far as PostgreSQL's planner can prove.
bool is_implied(Node* condition, const Expressions& known);

}  // namespace cqap::pg::query
