#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "query/cqap.h"
#include "query/definition.h"

namespace cqap {

// A definition, restated over ids for planning and storage. Three things simplify it:
//
// - A column that nothing reads is projected away.
// - Variables that always occur together are merged, so that a composite key is one id.
// - A column that a key determines, and that is not joined, leaves the join. It gets a table of its
//   own, and is looked up late, for the rows that need it.
//
// All of this follows from the definition alone, so none of it is stored.

// The values of one variable. A tuple domain's values are tuples of ids from earlier domains.
struct IdDomain {
  Domain values;
  bool tuple = false;
  std::vector<int> parts;
};

// A projection of a relation. Atoms that project a relation alike share a table.
struct Table {
  int relation = 0;
  std::vector<std::vector<int>> columns;  // the relation's columns that make up each of ours
  std::vector<int> domains;

  int arity() const { return static_cast<int>(columns.size()); }
};

// A set of a table's columns.
using ColumnSet = VarSet;

struct JoinAtom {
  int table = 0;
  std::vector<Var> variables;  // by column
  bool counts_duplicates = false;
  std::string name;

  int column(Var v) const;
  ColumnSet columns(VarSet vars) const;  // of those among `vars` that the atom has
};

struct JoinVariable {
  int domain = 0;
  // Of an access variable: for each part of its value, the arguments that must equal that part.
  std::vector<std::vector<int>> arguments;
  std::string name;
};

// What a heavy request stores in place of its join's rows, where the statement needs far less than
// those: a row for each group, with its count and aggregates. Exclusions and ranges are not
// applied.
struct Summary {
  int core = 0;
  int branch = 0;
  VarSet groups;
  int aggregates = 0;
  // Of a ranking by count: the groups after about so many are left out.
  std::optional<std::uint64_t> best_rows;
};

// A conjunctive query over tables of ids, with an access pattern. It is the paper's CQAP, so it has
// no negation, comparison or order. `atoms` is in the order of query.atoms.
struct Join {
  AnswerKind kind = AnswerKind::kExists;
  Cqap query;
  VarSet counted;  // outside the head
  std::vector<JoinVariable> variables;
  std::vector<JoinAtom> atoms;
  std::optional<Summary> summary;

  // The head variables that a request does not give.
  VarSet listed() const { return query.head - query.access; }
  int domain(Var v) const { return variables[number(v)].domain; }
};

// Where a variable of the definition is to be found, given a solution of its branch's join.
struct Location {
  enum class Kind : std::uint8_t {
    kNowhere,   // nothing reads it
    kVariable,  // it is the one variable of `from`
    kPart,      // it is a part of that variable's tuple
    kLate,      // it is the last column of `table`, whose other columns are `key`
  };
  Kind kind = Kind::kNowhere;
  int domain = 0;
  VarSet from;  // the join's variables that determine it
  int part = 0;
  int table = 0;
  std::vector<Var> key;

  bool is(Var v) const { return kind == Kind::kVariable && from.contains(v); }
};

// A branch of the definition, as a join and the way from its solutions to all else that the branch
// speaks of.
struct IdBranch {
  const Core* core = nullptr;
  const Branch* source = nullptr;
  AnswerKind kind = AnswerKind::kExists;
  // Its head has all that the branch's outputs, aggregates, exclusions and ranges read.
  Join join;
  // The position of that join among those that have a plan and stored views. A branch that reads
  // its own core's answer has none.
  std::optional<int> planned;
  VarSet single;   // the access variables that have one value at most
  VarSet counted;  // solutions that differ in these count apart
  VarSet groups;   // the others that determine the outputs, and that the outputs determine
  std::vector<Location> locations;  // by the definition's variable

  const Location& output(int column) const { return locations[source->outputs[column]]; }
  bool has_conditions() const { return !source->exclusions.empty() || !source->ranges.empty(); }

  // The variables of the join that determine these variables of the definition.
  VarSet sources(const std::vector<int>& variables) const;

  // The join with other access variables, and with `needed` in its head. A count must not tell
  // apart solutions that differ only in a variable that is not counted. So if the head gets such a
  // variable, it gets all counted ones too, and the reader of the rows must drop the repeats.
  Join restated(AnswerKind as, VarSet access, VarSet needed) const;

  // The branch as if just these atoms, a bit for each, counted duplicates. It has no plan.
  IdBranch counting(std::uint32_t atoms) const;
};

struct Shape {
  std::vector<IdDomain> domains;  // begins with the definition's
  std::vector<Table> tables;
  std::vector<std::vector<IdBranch>> cores;
  std::vector<Join> joins;  // the planned ones of all cores, which share the budget
};

// The definition must outlive the shape.
// Throws kLimitExceeded if a branch is left with too many atoms or variables.
Shape simplify(const Definition& definition);

}  // namespace cqap
