#include "pg/catalog/privileges.h"

#include <algorithm>

#include "pg/catalog/source_tree.h"
#include "pg/catalog/typed_function.h"
#include "pg/compat/permissions.h"
#include "pg/sql_function.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <miscadmin.h>
#include <utils/acl.h>
#include <utils/lsyscache.h>
#include <utils/rls.h>
}

namespace cqap::pg {
namespace {

// The first table of the query to which a policy applies, or InvalidOid.
Oid table_under_row_security(const Translation& translation) {
  const compat::RangeTable& table = translation.range_table();
  return call([&] {
    for (int i = 0; i < list_length(table.entries); ++i) {
      auto* entry = list_nth_node(RangeTblEntry, table.entries, i);
      if (entry->rtekind == RTE_RELATION &&
          check_enable_rls(entry->relid, compat::checked_role(table, entry), true) == RLS_ENABLED)
        return entry->relid;
    }
    return InvalidOid;
  });
}

// As for count(*), a query that uses no column of a table needs SELECT on any one of them.
bool may_select(const Source& source) {
  const Oid user = GetUserId();
  return call([&] {
    if (pg_class_aclcheck(source.table, user, ACL_SELECT) == ACLCHECK_OK) return true;
    if (source.columns.empty())
      return pg_attribute_aclcheck_all(source.table, user, ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
    return std::ranges::all_of(source.columns, [&](AttrNumber column) {
      return pg_attribute_aclcheck(source.table, column, user, ACL_SELECT) == ACLCHECK_OK;
    });
  });
}

[[noreturn]] void deny(Oid table, const std::string& detail) {
  raise(ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied for table " + relation_name(table),
        detail);
}

}  // namespace

void check_query_privileges(const Translation& translation) {
  call([&] { compat::check_privileges(translation.range_table(), true); });
  for (const Oid function : translation.functions()) {
    call([&] {
      const AclResult allowed =
          compat::object_privilege(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
      if (allowed != ACLCHECK_OK) aclcheck_error(allowed, OBJECT_FUNCTION, get_func_name(function));
    });
  }
}

bool row_security_applies(const Translation& translation) {
  return table_under_row_security(translation) != InvalidOid;
}

void check_may_load(const Translation& translation) {
  check_query_privileges(translation);
  const char* const hidden =
      "cqap reads all of its rows, and row-level security hides some from this role.";
  for (const Source& source : translation.sources()) {
    if (!may_select(source)) deny(source.table, "cqap needs SELECT on the table itself.");
    if (call([&] { return check_enable_rls(source.table, InvalidOid, true); }) == RLS_ENABLED)
      deny(source.table, hidden);
  }
  if (const Oid table = table_under_row_security(translation)) deny(table, hidden);
}

void check_may_build(const Translation& translation) {
  check_may_load(translation);
  for (const Source& source : translation.sources()) {
    if (call([&] { return pg_class_aclcheck(source.table, GetUserId(), ACL_TRIGGER); }) !=
        ACLCHECK_OK) {
      deny(source.table, "The owner of a cqap index needs TRIGGER on its sources.");
    }
  }
}

void check_owner(const IndexDefinition& definition) {
  if (call([&] { return has_privs_of_role(GetUserId(), definition.owner); })) return;
  raise(ERRCODE_INSUFFICIENT_PRIVILEGE,
        "must be owner of cqap index " + index_name(definition.oid));
}

}  // namespace cqap::pg
