#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "examples/example.h"
#include "join/answer.h"

namespace cqap {

// For each argument, the codes that a request gives.
using SetRequest = std::vector<Tuple>;

// What an answer has for one row of outputs. A minimum or maximum is a code.
struct Totals {
  std::int64_t count = 0;
  std::vector<std::optional<Int128>> aggregates;

  bool operator==(const Totals&) const = default;
};
using CoreRows = std::map<Tuple, Totals>;

// The oracle for all that a Definition can state. It lists every solution by nested loops, and then
// does as query/definition.h says, word for word. It shares no code with the engine.
class NaiveStatement {
 public:
  // The example must outlive it.
  explicit NaiveStatement(const Example& example);

  // Nothing if a join is too large for a quick test.
  std::optional<CoreRows> answer(const Core& core, const SetRequest& request);

 private:
  using Solutions = std::map<Tuple, std::int64_t>;  // each binding, with its copies

  const std::set<Code>& argument(int position);
  Code single(int position);
  CoreRows rows_of(const Core& core);
  std::set<Code> fixed_point(int position);
  void add_branch(const Core& core, const Branch& branch, CoreRows& rows);
  void join(const Branch& branch, std::vector<const Atom*> waiting, const Tuple& binding,
            std::int64_t copies, Solutions& out);
  bool meets_arguments(const Branch& branch, const Tuple& binding);
  bool meets_conditions(const Branch& branch, const Tuple& binding);
  void aggregate(const Aggregate& aggregate, Code code, std::int64_t count,
                 std::optional<Int128>& state) const;
  std::int64_t integer(int domain, Code code) const;

  const Example& example_;
  // By relation, column and code: each distinct row, with its copies.
  std::vector<std::vector<std::map<Code, Result>>> by_column_;
  const SetRequest* request_ = nullptr;
  std::map<int, std::set<Code>> arguments_;
  int steps_ = 0;
};

}  // namespace cqap
