#pragma once

#include "pg/postgres.h"

extern "C" {
#include <nodes/parsenodes.h>
#include <nodes/plannodes.h>
#include <utils/acl.h>
}

// In 15, a range table entry says which privileges its relation needs. From 16 it holds a position
// in its query's list of RTEPermissionInfo, so it means nothing apart from that query.

namespace cqap::pg::compat {

// Range table entries together with the privileges that they need, apart from any query.
struct RangeTable {
  List* entries = NIL;
  List* permissions = NIL;  // stays empty in 15
};

// Whether the executor checks a privilege for this entry. It does not for the OLD and NEW entries
// that a view's query has in 15. Cannot fail.
bool needs_privilege(const RangeTblEntry* entry);

// The role whose privileges count for one of the entries, or InvalidOid for the current user.
Oid checked_role(const RangeTable& table, RangeTblEntry* entry);

// Appends to `table` a copy of one of the entries of `query`.
void add_entry(RangeTable& table, const Query* query, RangeTblEntry* entry);

// Appends copies of the entries to a query or a plan that does not scan them. The executor then
// checks their privileges, and the plan cache locks them.
void add_entries(Query* query, const RangeTable& table);
void add_entries(PlannedStmt* plan, const RangeTable& table);

// Makes the checks that the executor makes before it starts. If one fails, this raises the error
// or returns false.
bool check_privileges(const RangeTable& table, bool raise_error);

// Whether the role has a privilege on a function, a schema or a tablespace. `catalog` is the OID of
// pg_proc, pg_namespace or pg_tablespace.
AclResult object_privilege(Oid catalog, Oid object, Oid role, AclMode mode);

}  // namespace cqap::pg::compat
