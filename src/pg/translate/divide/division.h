#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pg/translate/contract/contract.h"
#include "pg/translate/divide/arm.h"

// The division of a query between the index, which joins, and PostgreSQL, which finishes.
//
// The index's output is a table: a shape, a count, and then the slots. A slot carries one table
// column of each arm. A shape says what its rows must still meet, and how their slots give the
// columns that the query's upper clauses use. Most queries have one shape, with no condition.

namespace cqap::pg::query {

inline constexpr int kShapeColumn = 1;
inline constexpr int kCountColumn = 2;
inline constexpr int kFirstSlotColumn = 3;

struct Slot {
  Node* column = nullptr;  // a Var of the index's output
  std::string name;
};

// Its expressions are over the index's output.
struct Shape {
  Expressions conditions;
  Expressions columns;
  Expressions identity;  // see Division::counts_by_identity
};

struct Division {
  Form form = Form::kRows;
  bool negated = false;  // NOT EXISTS
  // The upper clauses of `select` are still to be done. They use `columns`, which are its Vars.
  Query* select = nullptr;
  Expressions columns;

  AnswerKind kind = AnswerKind::kExists;
  std::vector<Arm> arms;  // each outputs the slots, and then its shape if there are several
  std::vector<Slot> slots;
  // The first `indexed_shapes` are those of `arms`. Each of the others is an arm that reads no
  // table, and stands for one row.
  std::vector<Shape> shapes;
  int indexed_shapes = 0;
  // One row of the join may come as several rows of output, which then have the same identity: a
  // record to compare by image, and one to compare by value.
  bool counts_by_identity = false;

  bool outputs_shape() const { return indexed_shapes > 1; }
  bool has_tableless_shapes() const { return std::ssize(shapes) > indexed_shapes; }

  // The slot that holds an expression of `select`, if one always does.
  std::optional<int> slot_of(Node* expression) const;
  // Whether this DISTINCT or GROUP BY clause of `select` would find no two rows of output equal.
  bool separates_rows(List* clause) const;
};

// `guarded` says that the query reads a security barrier view.
Division divide(const Contract& contract, bool guarded);

}  // namespace cqap::pg::query
