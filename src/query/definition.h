#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cqap {

// What the host asks for an index of: the cores of one statement. A core is a union of conjunctive
// queries over bags of rows. Numbers that refer to a domain, a relation, an argument, a core or a
// variable are positions in the lists below.

enum class DomainKind : std::uint8_t {
  kInteger,  // Value::integer; always kept in rising order
  kBytes,    // Value::bytes, equal when the bytes are
  kCustom,   // Value::bytes, equal when the KeyType says so
};

// Values that can be compared with each other, and so share a dictionary.
struct Domain {
  DomainKind kind = DomainKind::kInteger;
  // Something compares or sorts its values: as integers, or else by KeyType::less, under which two
  // values tie only if they are equal.
  bool ordered = false;
};

// A bag of rows: the host's filtered projection of a table, or of several tables appended.
// Atoms over the same relation share one input copy. NULL is a value like any other here, so the
// host leaves out the rows that have a NULL in a column that is joined.
struct Relation {
  std::vector<int> column_domains;  // may be empty
};

// A set of values that is fixed for the length of one request. The product of a branch's arguments
// is the paper's access request.
struct Argument {
  int domain = 0;
  // If set, the values are the answer of that core, which has one output. It is an earlier core, or
  // the very one that uses the argument, which is then recursive. Otherwise the request gives them.
  std::optional<int> core;
  bool single = true;  // there is never more than one
};

struct Atom {
  int relation = 0;
  std::vector<int> variables;      // one for each column, all different
  bool counts_duplicates = false;  // kCounts: a row that occurs n times multiplies the count by n
  // If not empty, some of `variables` in which no two rows are equal, so that they determine the
  // others. A table's unique index promises that, but only between statements and to one snapshot.
  // A request that meets two such rows throws kDuplicateKey.
  std::vector<int> key;
  std::string name;  // for cqap_plan
};

struct Variable {
  // kCounts: answers that differ in this variable count apart. Must be set for each variable of
  // an atom that counts duplicates, and for each output.
  bool counted = false;
  std::string name;  // for cqap_plan
};

// Negation: a variable is not among an argument's values.
struct Exclusion {
  int variable = 0;
  int argument = 0;
  // As NOT IN: unless the set is empty, a NULL in it or in the variable rejects the row. Otherwise
  // as NOT EXISTS: a NULL in the set excludes nothing, and a NULL variable is never excluded.
  bool null_rejects = false;
};

enum class Comparison : std::uint8_t { kLess, kLessOrEqual, kEqual, kGreaterOrEqual, kGreater };

// A comparison of variables with single arguments of the request, as SQL compares rows: the first
// bound whose two sides differ decides, and if none does, the last. A NULL on either side of a
// bound that is reached rejects the row. With several bounds this is a keyset cursor.
struct Range {
  struct Bound {
    int variable = 0;  // its domain is ordered, and need not hold the argument's value
    Comparison comparison = Comparison::kLess;  // never kEqual
    int argument = 0;
  };
  std::vector<Bound> bounds;
};

// One conjunctive query. Each variable is in some atom, and all of its columns have one domain.
struct Branch {
  std::vector<Variable> variables;
  std::vector<Atom> atoms;
  // For each argument, the variable that must be one of its values other than NULL, if this branch
  // has one. Those are the access variables. Several arguments may name one variable.
  std::vector<std::optional<int>> arguments;
  std::vector<Exclusion> exclusions;
  std::vector<Range> ranges;
  // For each output column, its variable. A variable may be output twice, and be an argument too.
  std::vector<int> outputs;
  std::vector<int> aggregated;  // for each aggregate, its variable, which is counted
};

enum class AnswerKind : std::uint8_t {
  kExists,  // no outputs; one empty row or none
  kRows,    // the distinct rows over the outputs, of all branches together
  kCounts,  // the same rows, each with its count and aggregates, combined over the branches
};

// Each skips NULLs, and takes a value as often as the count does.
struct Aggregate {
  enum class Function : std::uint8_t {
    kCount,
    kSum,  // of an integer domain
    kMin,  // of an ordered domain
    kMax,
  };
  Function function = Function::kCount;
  int domain = 0;
};

// HAVING: keeps the rows whose count compares so with a single argument of an integer domain.
struct CountTest {
  Comparison comparison = Comparison::kEqual;
  int argument = 0;
};

struct SortKey {
  std::optional<int> output;  // its domain is ordered; none for the count
  bool descending = false;
  bool nulls_first = false;
};

struct Core {
  AnswerKind kind = AnswerKind::kExists;
  std::vector<int> output_domains;
  std::vector<Branch> branches;  // none if the answer is always empty
  std::vector<Aggregate> aggregates;
  std::vector<CountTest> having;
  std::vector<SortKey> order;  // of the answer's rows; ties fall the same way in each request
  // About how many rows a request asks for, if the statement has a LIMIT. It changes no answer: it
  // says how much of a ranking by count is worth storing.
  std::optional<std::uint64_t> page_rows;

  // A recursive core is of kRows, with one output. Its answer is the least set that holds what its
  // branches give, after at most this many rounds of those branches that read the answer itself.
  // Each reads it once, and has no stored view and no bound on its work.
  std::optional<std::uint64_t> max_rounds;
};

// The cores share the input copy, the log of changes and the budget.
struct Definition {
  std::vector<Domain> domains;
  std::vector<Relation> relations;
  std::vector<Argument> arguments;
  std::vector<Core> cores;
};

}  // namespace cqap
