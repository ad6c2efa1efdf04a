#pragma once

#include "join/input.h"
#include "join/set_algebra.h"
#include "join/subjoin.h"
#include "join/value_order.h"
#include "join/values.h"
#include "query/shape.h"

namespace cqap {

// What the operators above a join read and work in. All of it belongs to one open generation.
struct OperatorContext {
  const Input& input;
  const Values& values;
  ValueOrders& orders;
  SetAlgebra& sets;
};

// Reads one variable of the definition off the solutions of its branch's join.
class ColumnReader {
 public:
  // All must outlive it.
  ColumnReader(const OperatorContext& context, const Join& join, const Location& location);

  const Location& location() const { return *location_; }

  // Throws kDuplicateKey if it meets two rows that break an Atom::key.
  Id read(const Binding& solution) const {
    if (location_->kind == Location::Kind::kVariable) return solution[first_];
    if (location_->kind == Location::Kind::kPart) {
      return values_->part(tuple_domain_, solution[first_], location_->part);
    }
    const IdSet found = late_.find(solution);
    return found.count == 1 && !found.is_bitmap() ? found.words[0] : any_of(found);
  }

 private:
  Id any_of(const IdSet& found) const;

  const Values* values_;
  const Location* location_;
  int first_;  // the number of the first variable that it is read from
  int tuple_domain_;
  Probe late_;
};

// The way back: finds the values of one variable under which a column has a given value.
class ColumnInverse {
 public:
  // Whether the column depends on `v`, and otherwise only on `bound`, in a way that has an inverse.
  static bool exists(const Location& column, Var v, VarSet bound) {
    return column.kind != Location::Kind::kPart && column.from - bound == VarSet(v);
  }

  // The other variables have their values in `binding`.
  ColumnInverse(const Input& input, const Location& column, Var v, const Binding& binding);

  // The result is good until the next call.
  IdSet find(Id value) {
    key_[last_] = value;
    return lookup_ == nullptr ? IdSet{key_.data(), 1} : lookup_->find(key_.data());
  }

 private:
  const Lookup* lookup_ = nullptr;  // null if the column is the variable itself
  Binding key_{};
  std::size_t last_ = 0;
};

}  // namespace cqap
