#pragma once

#include <vector>

#include "join/argument_set.h"
#include "join/column_reader.h"
#include "join/set_algebra.h"
#include "join/subjoin.h"
#include "query/definition.h"
#include "query/shape.h"

namespace cqap {

// Whether `a` compares so with `b`.
template <typename T>
bool compares(T a, Comparison comparison, T b) {
  if (a == b) return comparison != Comparison::kLess && comparison != Comparison::kGreater;
  return a < b ? comparison < Comparison::kEqual : comparison > Comparison::kEqual;
}

// What a request asks of a branch's solutions beyond its atoms: that some variables lie in given
// sets, and that its exclusions and ranges, here called conditions, hold.
//
// A condition that depends on one free variable can be pushed down into the search, which applies
// it to that variable's candidates. The others are residual: they are tested on the listed rows.
class Selection {
 public:
  // The first two must outlive it. The request binds the variables `bound`, and gives a set for
  // each of `given`. Conditions are pushed down only on the variables `pushed`.
  Selection(const OperatorContext& context, const IdBranch& branch, VarSet bound, VarSet given,
            VarSet pushed);
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection&) = delete;

  GivenSets& given() { return given_; }
  // The variables that have conditions pushed down on them.
  VarSet tested() const { return tested_; }
  bool has_residual() const { return !residual_.empty(); }
  // The variables that the residual conditions depend on.
  VarSet residual_variables() const;

  // Begins a request. False if the arguments alone reject every row. They must outlive the request.
  bool prepare(ArgumentSets arguments, const Binding& request);

  // The values that meet the variable's conditions, in the same order; perhaps only `enough`.
  Frontier keep(Var v, Frontier values, std::size_t enough = kAll);
  // A part of that: it applies only the conditions that work on whole sets at a time.
  Frontier keep_by_sets(Var v, Frontier values);
  bool admits(Var v, Id id) {
    if (!tested_.contains(v)) return true;
    solution_[number(v)] = id;
    return all_hold(pushed_[number(v)], solution_);
  }
  // Whether the residual conditions hold.
  bool admits_row(const Binding& solution) const { return all_hold(residual_, solution); }

  // The ranks outside which some range rejects a variable of the definition.
  RankInterval interval(int variable) const;

 private:
  // An Exclusion, or one bound of a Range.
  struct Test {
    int variable;
    ColumnReader column;
    int argument;
    Comparison comparison;
    // Set for each request.
    const ValueOrder* order = nullptr;  // of a bound's domain
    Rank rank = 0;                      // of a bound's argument
    IdSet excluded;
    Id excluded_null = kNoId;
  };
  struct Condition {
    std::vector<Test> tests;
    bool is_range = false;
    bool null_rejects = false;

    bool holds(const Binding& solution) const;
    bool works_on_sets() const {
      return !is_range && tests.front().column.location().kind == Location::Kind::kVariable;
    }
  };
  using Conditions = std::vector<const Condition*>;

  static bool all_hold(const Conditions& conditions, const Binding& solution);
  bool prepare(Condition& condition, ArgumentSets arguments) const;

  const OperatorContext& context_;
  GivenSets given_;
  std::vector<Condition> conditions_;
  std::vector<Conditions> pushed_;  // by variable
  Conditions constant_;             // those that depend on no free variable
  Conditions residual_;
  VarSet tested_;
  Binding solution_{};  // the request, and the value under test
};

}  // namespace cqap
