#pragma once

#include "pg/postgres.h"

extern "C" {
#include <access/tupdesc.h>
#include <catalog/pg_index.h>
#include <nodes/pg_list.h>
#include <utils/relcache.h>
}

// Making objects, and reading what the catalogs promise about them.

namespace cqap::pg::compat {

// Splits a name such as a."B" into a list of Strings, or raises a syntax error.
List* parse_qualified_name(const char* name);

// Makes a stable SQL function of the current user that returns void. `body` is as in prosqlbody.
Oid create_sql_function(const char* name, Oid schema, oidvector* parameter_types, Node* body);

// Makes and builds an internal hash index on one column of the table, in the table's tablespace.
void create_hash_index(::Relation table, const char* name, AttrNumber column);

// Call this after changing a descriptor's attributes through TupleDescAttr. From 18 a descriptor
// holds a second, compact copy of each.
void finish_tuple_descriptor(TupleDesc descriptor);

// Whether no row of this table itself has a NULL in the column. From 18, attnotnull is also set by
// a NOT NULL constraint that is NOT VALID. Cannot fail.
bool is_never_null(::Relation table, AttrNumber column);

// Whether the index keeps the rows that it covers unique, by the equality of its operator classes,
// at the end of each statement. From 18, indisunique is also set for a key WITHOUT OVERLAPS, which
// is an exclusion constraint. Cannot fail.
bool enforces_uniqueness(const FormData_pg_index& index);

// Whether the column is virtual (18): computed when it is read, and NULL in the heap.
bool is_virtual_column(Oid table, AttrNumber column);

// An OID that changes whenever SET EXPRESSION (17) recomputes a generated column. It is invalid for
// other columns and on earlier servers.
Oid generation_expression_id(Oid table, AttrNumber column);

}  // namespace cqap::pg::compat
