#pragma once

#include <vector>

#include "index/naive_statement.h"

namespace cqap {

// A definition of several cores that uses every operator, with its data.
struct Statement {
  Example example;
  std::vector<int> key_widths;  // by relation: how many of its first columns are a key, if any
  int values = 0;               // codes are below this, at first
};

// Its tables have some hundreds of rows, or if `large` some thousands.
Statement random_statement(bool large, Dice& dice);
// With `singles`, each argument gets exactly one code.
SetRequest random_request(const Statement& statement, bool singles, Dice& dice);
// Any order over the core's outputs and count, or none.
std::vector<SortKey> random_order(const Core& core, Dice& dice);
// Inserts, deletes and updates some rows, with new values too. The keys still hold.
void change_rows(Statement& statement, Dice& dice);

}  // namespace cqap
