#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "query/definition.h"
#include "store/dice.h"

namespace cqap {

// Tests think of every value as a small number, and sort NULL last.
using Code = int;
inline constexpr Code kNull = std::numeric_limits<Code>::max();

using Tuple = std::vector<Code>;
using Bag = std::vector<Tuple>;
// The rows of an answer, each with its count, or with 1 if the query does not count.
using Result = std::map<Tuple, std::int64_t>;

// How a domain's codes are written as values. Each keeps their order.
enum class Spelling : std::uint8_t {
  kDense,     // neighbouring integers, some of them negative
  kSparse,    // integers far apart, from the least bigint on
  kText,      // bytes of many lengths
  kCaseless,  // the same in either case, with a poor hash
};

// A query with its data.
struct Example {
  Definition definition;
  std::vector<Spelling> spellings;  // by domain
  std::vector<Bag> relations;

  // The one that the statement's rows come from.
  Core& core() { return definition.cores.back(); }
  const Core& core() const { return definition.cores.back(); }
};

std::vector<int> argument_domains(const Definition& definition);

// A query of one branch, over one domain of integers, with a relation for each atom and no rows.
// If it counts, it counts as count(*) does.
Example make_example(AnswerKind kind, const std::vector<std::vector<int>>& atoms,
                     const std::vector<int>& arguments, const std::vector<int>& outputs = {});
// The atoms of a path from variable 0 to variable `hops`.
std::vector<std::vector<int>> path(int hops);

// Rows of codes below `values`, drawn by Dice::skewed.
Bag skewed_rows(std::size_t width, int rows, int values, int power, Dice& dice);
void fill_skewed(Example& example, int rows, int values, int power, Dice& dice);

// For messages.
std::string to_string(const Tuple& tuple);
std::string to_string(const Example& example);

}  // namespace cqap
