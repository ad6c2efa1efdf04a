#pragma once

#include <vector>

#include "pg/translate/rim/core_scan.h"
#include "query/definition.h"

// The Definition of a statement's cores, and how its relations and arguments come from SQL values.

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

// How the values of a domain are compared.
struct DomainKeys {
  Codec codec;        // of one of its columns
  Ordering ordering;  // if it is ordered
};

struct Layout {
  Definition definition;
  std::vector<Projection> projections;  // for each relation
  std::vector<Operand> arguments;
  std::vector<DomainKeys> domains;
};

Layout lay_out(const std::vector<CoreQuery>& cores);

// Tells a scan of one of those cores where its operands go, and how its columns are read.
void bind_scan(CoreScan& scan, const std::vector<CoreQuery>& cores, const Layout& layout);

}  // namespace cqap::pg::query
