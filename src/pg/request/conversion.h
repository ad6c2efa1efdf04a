#pragma once

#include <cstddef>
#include <string>

#include "pg/postgres.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace cqap::pg {

// Converts an argument to its parameter's type, as EXECUTE does.
class Conversion {
 public:
  // Allocates in the current memory context, which must outlive it. `position` counts from 1.
  Conversion(Oid from, Oid to, std::size_t position);

  // The result is in the current memory context.
  NullableDatum operator()(NullableDatum value) const {
    return is_needed_ ? convert(value) : value;
  }

 private:
  NullableDatum convert(NullableDatum value) const;

  bool is_needed_;
  Oid to_;
  ExprState* cast_ = nullptr;  // null for an untyped literal
  ExprContext* context_ = nullptr;
};

// A value that is not NULL, as its type prints it.
std::string text_of(Oid type, Datum value);

}  // namespace cqap::pg
