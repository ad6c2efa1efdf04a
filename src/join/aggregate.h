#pragma once

#include "join/answer.h"
#include "join/column_reader.h"
#include "join/count.h"
#include "query/definition.h"

namespace cqap {

// Folds values into an aggregate. The search does not list a solution once for each time that it
// occurs: it counts, and each value comes here with its count. A row's own count is thus the
// aggregate that ignores the value, and every other one is built on it.
class Accumulator {
 public:
  // It lasts for one request.
  Accumulator(const OperatorContext& context, const Aggregate& aggregate);

  // The aggregate of no values.
  AggregateValue initial() const { return {0, function_ != Aggregate::Function::kCount}; }

  // Takes a value so many times. If the counts given to one state overflow, the state is void.
  void add(Id id, Count count, AggregateValue& state) const;

  // Gives back a value that it has taken. Returns false if the state may now be wrong: the value
  // was the extreme, or a sum that has come to 0 may have no values left.
  bool remove(Id id, Count count, AggregateValue& state) const;

  // Takes all that another state has taken.
  void merge(const AggregateValue& other, AggregateValue& state) const;

  // Takes the column's value `count` times for each of these values of `v`. The other variables
  // that the column depends on have their values in `binding`.
  void add_all(const ColumnReader& column, Var v, Frontier values, Count count, Binding binding,
               AggregateValue& state) const;

 private:
  // Whether the answer is the first value in some order, however often that occurs.
  bool is_extreme() const {
    return function_ == Aggregate::Function::kMin || function_ == Aggregate::Function::kMax;
  }
  bool add_by_value(ColumnInverse inverse, Frontier values, Count count,
                    AggregateValue& state) const;

  const OperatorContext* context_;
  Aggregate::Function function_;
  int domain_;
  const ValueOrder* order_;
};

}  // namespace cqap
