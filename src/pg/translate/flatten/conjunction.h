#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pg/translate/layout/codec.h"
#include "pg/translate/tree.h"

// A conjunction is a join with no nesting left: a conjunctive query. In its expressions, a Var's
// varno is the position of an occurrence, counted from 1.

namespace cqap::pg::query {

// Appends a condition to a list of conditions that must all hold, unless it is evidently there.
void add_conjunct(Expressions& conditions, Node* condition);

// The rows of one table that pass some filters. Here every Var has varno 1, and means the table.
struct Scan {
  Oid table = InvalidOid;
  bool with_children = true;
  Expressions filters;
  std::optional<Expressions> columns;  // else the table's own

  // An expression over an occurrence's columns, as one over the table's.
  Node* over_table(Node* expression) const;
};

// One mention of a table, or of a union of scans, in FROM.
struct Occurrence {
  std::vector<Scan> scans;
  std::string name;
  std::vector<std::string> column_names;
  bool counts_duplicates = true;  // false under DISTINCT, UNION, EXISTS and IN
  // For a table: the query that names it, and its index in that query's range table.
  const Query* level = nullptr;
  int index = 0;

  void add_filter(Node* condition);
  // For cqap_plan.
  std::string name_of(Node* expression) const;
};

struct Conjunction {
  std::vector<Occurrence> occurrences;
  Expressions conditions;
  Expressions columns;

  // What makes one row of the join, for count(*): rows that agree in the images of `bag_identity`
  // and the values of `set_identity` are one row, repeated as often as the occurrences that count
  // duplicates repeat it. Both lists name each arm of a UNION ALL before that arm's columns.
  Expressions bag_identity;
  Expressions set_identity;
  bool may_overlap = false;  // another conjunction may give the same row
};

// An index can store an expression's value if it is immutable and uses the columns of just one
// occurrence. Returns that occurrence, counted from 0.
std::optional<int> storable_in(Node* expression);

// A term of the conjunctive query: an expression, and how its values are encoded for the core.
struct Term {
  Node* expression = nullptr;
  Codec codec;
  std::optional<int> occurrence;  // else the request gives the value

  bool operator==(const Term& other) const {
    return codec == other.codec && same(expression, other.expression);
  }
};

// A Var of the conjunction, stored so that it can be given back.
Term image_of(Node* column);

// An operand without the relabeling and the COLLATE from which its operator has taken its
// collation.
Node* without_collation(Node* expression);

// One side of a comparison, if an index can store it or the request gives it.
std::optional<Term> as_term(Node* side, const Codec& codec);

struct Equality {
  Term left;  // always of an occurrence
  Term right;
};

// The condition as a join of two occurrences, or of one with the request, if the core can make it.
std::optional<Equality> as_equality(Node* condition);

}  // namespace cqap::pg::query
