#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "pg/translate/flatten/conjunction.h"
#include "query/definition.h"

// A core as the translator describes it: the Definition's, with SQL expressions for its numbers.

namespace cqap::pg::query {

// Where the values of one of the Definition's arguments come from.
struct Operand {
  enum class Kind : std::uint8_t {
    kValue,  // the expression's value
    kArray,  // the elements of the expression's value
    kCore,   // the answer of another core
  };
  Kind kind = Kind::kValue;
  Node* expression = nullptr;  // reads no column of the level
  Codec codec;
  int core = 0;
  bool single = true;
  // Two columns that are each among one set need not be equal, so each use of it has a number.
  int use = 0;

  bool operator==(const Operand& other) const {
    return kind == other.kind && core == other.core && use == other.use && codec == other.codec &&
           same(expression, other.expression);
  }
};

// A column that must be among an operand's values. It is an access variable.
struct Access {
  Term column;
  Operand operand;
};

struct ExcludedValues {
  Term column;
  Operand operand;
  bool null_rejects = false;  // see Exclusion
};

struct RangeBound {
  Term column;
  Comparison comparison = Comparison::kLess;
  Operand operand;
};

// How the values of a term are sorted. Integers need neither a function nor a collation.
struct Ordering {
  Oid less = InvalidOid;
  Oid collation = InvalidOid;

  bool operator==(const Ordering&) const = default;
};

struct OrderedTerm {
  Term term;
  Ordering ordering;
};

// One branch of a core: a conjunction whose conditions have been sorted by who checks them. Filters
// are in the scans, `conditions` holds what is left for the rim, and the core checks the rest.
// An occurrence with no scans has been taken out; it stays so that the others keep their numbers.
struct Arm : Conjunction {
  std::vector<Equality> equalities;  // between two occurrences
  std::vector<Access> accesses;
  std::vector<ExcludedValues> exclusions;
  std::vector<std::vector<RangeBound>> ranges;
  std::vector<Term> not_null;  // besides those in `equalities` and `accesses`
  std::vector<Term> counted;   // besides those of the occurrences that count duplicates
  std::vector<Term> outputs;
  std::vector<Term> aggregated;
  std::vector<OrderedTerm> ordered;  // the terms that something compares or sorts

  bool has(int occurrence) const { return !occurrences[occurrence].scans.empty(); }
  int tables() const;
  // The terms in `equalities`, `accesses`, `exclusions` and `ranges`.
  std::vector<Term> tested_terms() const;
  // Whether the column is in one of `equalities` or `accesses`.
  bool equates(const Node* column) const;
  // Whether no row of the join has a NULL in the column.
  bool excludes_null(Node* column) const;
  void add_access(const Term& column, Operand operand);
};

struct CoreQuery {
  AnswerKind kind = AnswerKind::kExists;
  std::vector<Arm> arms;
  std::vector<Aggregate::Function> aggregates;
  std::vector<std::pair<Comparison, Operand>> having;
  std::vector<SortKey> order;
  std::optional<std::uint64_t> page_rows;
  std::optional<std::uint64_t> max_rounds;

  // Every operand that it uses itself.
  std::vector<Operand*> operands();
  std::vector<Operand> operands() const;
};

// The operands that a request must give to a core and to the cores that it reads, each once.
std::vector<Operand> operands_of_request(const std::vector<CoreQuery>& cores, int core);

}  // namespace cqap::pg::query
