#include "join/column_reader.h"

#include <algorithm>

#include "base/assert.h"

namespace cqap {
namespace {

// The index of a late column's table that gives one column from all the others.
const Lookup& lookup_of(const Input& input, const Location& late, std::size_t column) {
  const ColumnSet all = ColumnSet::first_n(static_cast<int>(late.key.size()) + 1);
  const Var wanted = var(static_cast<int>(column));
  return input.lookup(late.table, all - wanted, wanted);
}

}  // namespace

ColumnReader::ColumnReader(const OperatorContext& context, const Join& join,
                           const Location& location)
    : values_(&context.values),
      location_(&location),
      first_(number(location.from.front())),
      tuple_domain_(join.domain(location.from.front())) {
  if (location.kind != Location::Kind::kLate) return;
  late_ = Probe(lookup_of(context.input, location, location.key.size()), location.key);
}

// A key has no value only halfway through a set of changes.
Id ColumnReader::any_of(const IdSet& found) const {
  if (found.count > 1) {
    throw Error(ErrorCode::kDuplicateKey, "two rows of a source table have the same unique key");
  }
  Id id = values_->null_id(location_->domain);
  found.for_each([&](Id member) { id = member; });
  return id;
}

ColumnInverse::ColumnInverse(const Input& input, const Location& column, Var v,
                             const Binding& binding) {
  CQAP_ASSERT(column.from.contains(v) && column.kind != Location::Kind::kPart);
  if (column.kind != Location::Kind::kLate) return;
  lookup_ = &lookup_of(input, column, std::ranges::find(column.key, v) - column.key.begin());
  for (const Var other : column.key) {
    if (other != v) key_[last_++] = binding[number(other)];
  }
}

}  // namespace cqap
