#pragma once

#include <vector>

#include "pg/translate/divide/arm.h"

namespace cqap::pg::query {

// The functional dependencies of an arm: what is the same in all the rows of one request's join
// that agree in some columns. It follows the arm's equalities and its tables' unique keys.
class Determined {
 public:
  // The rows agree in `known` by the equality of each one's type. The arm must outlive this.
  Determined(const Arm& arm, const Expressions& known);

  // Whether the rows come from one row of the occurrence.
  bool includes_row(int occurrence) const { return whole_rows_[occurrence]; }
  bool includes_all_rows() const;
  // Whether they agree in the expression, by the equality of its type.
  bool includes_value(Node* expression) const;
  // Whether they agree in it bit for bit.
  bool includes_image(Node* expression) const;

 private:
  bool follow_equalities();
  bool follow_keys();

  const Arm& arm_;
  Expressions known_;
  std::vector<bool> whole_rows_;
  std::vector<std::vector<Expressions>> keys_;  // by occurrence
};

// The columns of each unique key of an occurrence. With `nullable`, also those of the keys that
// hold only for rows without a NULL in them.
std::vector<Expressions> keys_of_occurrence(const Conjunction& conjunction, int occurrence,
                                            bool nullable = false);

// Whether the term is compared by the equality of its own type.
bool has_own_equality(const Term& term);

}  // namespace cqap::pg::query
