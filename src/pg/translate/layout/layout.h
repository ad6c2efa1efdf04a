#pragma once

#include <vector>

#include "pg/translate/divide/arm.h"
#include "query/definition.h"

// The core's Definition, and how its relations, arguments and outputs come from SQL values.

namespace cqap::pg::query {

// One value that a projection takes from each row.
struct Field {
  Expressions by_scan;  // over each scan's table
  Codec codec;
  // The relation's column. If an earlier field has it too, a row is kept only if the two are equal.
  int column = 0;

  bool operator==(const Field& other) const {
    return column == other.column && codec == other.codec && same(by_scan, other.by_scan);
  }
};

// Where the rows of one of the core's relations come from.
struct Projection {
  std::vector<Scan> scans;
  std::vector<Field> fields;
  std::vector<bool> drops_null;  // for each column

  bool same_but_for_nulls(const Projection& other) const;
  bool operator==(const Projection& other) const {
    return drops_null == other.drops_null && same_but_for_nulls(other);
  }
};

struct Layout {
  Definition definition;
  std::vector<Projection> projections;  // for each relation
  std::vector<Term> arguments;
  std::vector<Codec> outputs;
  std::vector<Codec> domain_codecs;  // of some column of each domain

  // Turns round the order of an integer domain.
  void complement(int domain);
};

Layout lay_out(AnswerKind kind, const std::vector<Arm>& arms);

}  // namespace cqap::pg::query
