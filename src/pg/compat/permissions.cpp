#include "pg/compat/permissions.h"

extern "C" {
#include <catalog/pg_namespace.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_tablespace.h>
#include <executor/executor.h>
#include <parser/parse_relation.h>
}

namespace cqap::pg::compat {
namespace {

// Appends a copy of an entry of `from` to `to`.
void copy_entry(RangeTable& to, [[maybe_unused]] const RangeTable& from, RangeTblEntry* entry) {
  auto* copy = static_cast<RangeTblEntry*>(copyObjectImpl(entry));
#if PG_VERSION_NUM >= 160000
  if (entry->perminfoindex != 0) {
    to.permissions =
        lappend(to.permissions, copyObjectImpl(getRTEPermissionInfo(from.permissions, entry)));
    copy->perminfoindex = list_length(to.permissions);
  }
#endif
  to.entries = lappend(to.entries, copy);
}

RangeTable joined(RangeTable first, const RangeTable& second) {
  for (int i = 0; i < list_length(second.entries); ++i)
    copy_entry(first, second, list_nth_node(RangeTblEntry, second.entries, i));
  return first;
}

}  // namespace

#if PG_VERSION_NUM >= 160000

bool needs_privilege(const RangeTblEntry* entry) { return entry->perminfoindex != 0; }

Oid checked_role(const RangeTable& table, RangeTblEntry* entry) {
  return getRTEPermissionInfo(table.permissions, entry)->checkAsUser;
}

void add_entry(RangeTable& table, const Query* query, RangeTblEntry* entry) {
  copy_entry(table, {query->rtable, query->rteperminfos}, entry);
}

void add_entries(Query* query, const RangeTable& table) {
  const RangeTable all = joined({query->rtable, query->rteperminfos}, table);
  query->rtable = all.entries;
  query->rteperminfos = all.permissions;
}

void add_entries(PlannedStmt* plan, const RangeTable& table) {
  const RangeTable all = joined({plan->rtable, plan->permInfos}, table);
  plan->rtable = all.entries;
  plan->permInfos = all.permissions;
}

bool check_privileges(const RangeTable& table, bool raise_error) {
  return ExecCheckPermissions(table.entries, table.permissions, raise_error);
}

AclResult object_privilege(Oid catalog, Oid object, Oid role, AclMode mode) {
  return object_aclcheck(catalog, object, role, mode);
}

#else

bool needs_privilege(const RangeTblEntry* entry) { return entry->requiredPerms != 0; }

Oid checked_role(const RangeTable& /*table*/, RangeTblEntry* entry) { return entry->checkAsUser; }

void add_entry(RangeTable& table, const Query* query, RangeTblEntry* entry) {
  copy_entry(table, {query->rtable}, entry);
}

void add_entries(Query* query, const RangeTable& table) {
  query->rtable = joined({query->rtable}, table).entries;
}

void add_entries(PlannedStmt* plan, const RangeTable& table) {
  plan->rtable = joined({plan->rtable}, table).entries;
}

bool check_privileges(const RangeTable& table, bool raise_error) {
  return ExecCheckRTPerms(table.entries, raise_error);
}

AclResult object_privilege(Oid catalog, Oid object, Oid role, AclMode mode) {
  switch (catalog) {
    case ProcedureRelationId:
      return pg_proc_aclcheck(object, role, mode);
    case NamespaceRelationId:
      return pg_namespace_aclcheck(object, role, mode);
    case TableSpaceRelationId:
      return pg_tablespace_aclcheck(object, role, mode);
    default:
      elog(ERROR, "cannot check privileges on the objects of catalog %u", catalog);
  }
}

#endif

}  // namespace cqap::pg::compat
