#pragma once

#include <optional>

#include "pg/translate/tree.h"

// SQL has many ways to say that a value is, or is not, among the rows of a subquery. These
// functions bring them to the few that a core knows. None changes what a query returns.

namespace cqap::pg::query {

// `column` = ANY (`values`), by the operator `equality`, whose left side is the column.
struct SetTest {
  Node* column = nullptr;
  Query* values = nullptr;  // has one output, and refers to no query around it
  Oid equality = InvalidOid;
  Oid collation = InvalidOid;
};

// An IN, or an EXISTS that is tied to the query around it by one equality. The two differ only in
// that IN may be NULL where EXISTS is false.
std::optional<SetTest> as_set_test(const SubLink* link);
// The way back: an IN.
Node* sublink_of(const SetTest& test);

// The array, if the query only unnests one. Else null.
Node* array_unnested_by(const Query* values);

// A set operation as a SELECT, in place. A UNION becomes its only subquery, and INTERSECT and
// EXCEPT become EXISTS and NOT EXISTS. Returns false, with no change, if that cannot be done.
bool set_operation_as_select(Query* level);

// In a SELECT without FROM, makes one subquery of EXISTS tests under AND and OR, so that they
// become one core. Makes an EXISTS of `$1 IN (SELECT ...)`, which would otherwise list the
// subquery. Such an IN stays behind for the requests in which it may be NULL, marked as
// `is_left_to_sql`.
void rewrite_tests_in_select_list(Query* level);
bool is_left_to_sql(const SubLink* link);

}  // namespace cqap::pg::query
