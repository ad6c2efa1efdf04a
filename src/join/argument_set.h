#pragma once

#include <span>

#include "query/value.h"
#include "store/id_set.h"

namespace cqap {

// The values of one of the definition's arguments for the length of one request.
struct ArgumentSet {
  IdSet ids;              // of the values that the domain holds, other than NULL
  bool has_null = false;  // NULL is among the values
  bool empty = true;      // there is no value at all, not even NULL or an unknown one
  // Of a single argument: its value, which is NULL if there is none. `ids` is an array. If a
  // core gave the value, only the integer is set.
  Value value{0, {}, true};
};

// One for each of the definition's arguments.
using ArgumentSets = std::span<const ArgumentSet>;

}  // namespace cqap
