#include "pg/catalog/ddl_targets.h"

#include <array>
#include <optional>

#include "pg/fence.h"
#include "pg/transaction.h"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/stratnum.h>
#include <access/table.h>
#include <catalog/dependency.h>
#include <catalog/namespace.h>
#include <catalog/partition.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_class.h>
#include <catalog/pg_constraint.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_namespace.h>
#include <catalog/pg_shdepend.h>
#include <miscadmin.h>
#include <utils/acl.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/syscache.h>
}

// The functions that take a DdlTargets run inside the fence.

namespace cqap::pg {
namespace {

// For a row of pg_class or pg_namespace.
bool is_owner(int cache, Oid object, AttrNumber owner_column) {
  const Oid owner = GetSysCacheOid1(cache, owner_column, ObjectIdGetDatum(object));
  return owner != InvalidOid && has_privs_of_role(GetUserId(), owner);
}

void add_targets(const DropStmt& statement, DdlTargets& targets) {
  targets.behavior = statement.behavior;
  for (int i = 0; i < list_length(statement.objects); ++i) {
    auto* name = static_cast<Node*>(list_nth(statement.objects, i));
    ::Relation relation = nullptr;
    const ObjectAddress object = get_object_address(statement.removeType, name, &relation,
                                                    AccessShareLock, statement.missing_ok);
    if (object.objectId == InvalidOid) continue;
    // The owner of a schema may drop whatever is in it.
    if (!is_owner(NAMESPACEOID, get_object_namespace(&object), Anum_pg_namespace_nspowner))
      check_object_ownership(GetUserId(), statement.removeType, object, name, relation);
    if (relation != nullptr) {
      if (relation->rd_rel->relispartition)
        targets.altered_tables.push_back(get_partition_parent(object.objectId, true));
      table_close(relation, NoLock);
    }
    targets.dropped.push_back(object);
  }
}

void add_objects_of(Oid role, DdlTargets& targets) {
  std::array<ScanKeyData, 2> keys{};
  ScanKeyInit(&keys[0], Anum_pg_shdepend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(AuthIdRelationId));
  ScanKeyInit(&keys[1], Anum_pg_shdepend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(role));
  ::Relation catalog = table_open(SharedDependRelationId, AccessShareLock);
  SysScanDesc scan = systable_beginscan(catalog, SharedDependReferenceIndexId, true, nullptr,
                                        keys.size(), keys.data());
  while (HeapTuple tuple = systable_getnext(scan)) {
    const auto* row = reinterpret_cast<Form_pg_shdepend>(GETSTRUCT(tuple));
    if (row->dbid == MyDatabaseId && row->deptype == SHARED_DEPENDENCY_OWNER)
      targets.dropped.push_back({row->classid, row->objid, 0});
  }
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
}

void add_targets(const DropOwnedStmt& statement, DdlTargets& targets) {
  targets.behavior = statement.behavior;
  for (int i = 0; i < list_length(statement.roles); ++i) {
    const Oid role = get_rolespec_oid(list_nth_node(RoleSpec, statement.roles, i), false);
    if (!has_privs_of_role(GetUserId(), role)) return targets.dropped.clear();
    add_objects_of(role, targets);
  }
}

// Without CASCADE, dropping a column or a constraint never takes an index with it.
bool drops_or_retypes(const AlterTableCmd& command) {
  return command.subtype == AT_AlterColumnType ||
         (command.behavior == DROP_CASCADE &&
          (command.subtype == AT_DropColumn || command.subtype == AT_DropConstraint));
}

void add_target(const AlterTableCmd& command, Oid table, DdlTargets& targets) {
  if (command.subtype == AT_DropConstraint) {
    if (const Oid constraint = get_relation_constraint_oid(table, command.name, true))
      targets.dropped.push_back({ConstraintRelationId, constraint, 0});
  } else if (const AttrNumber column = get_attnum(table, command.name); column > 0) {
    (command.subtype == AT_DropColumn ? targets.dropped : targets.retyped_columns)
        .push_back({RelationRelationId, table, column});
  }
}

void add_targets(const AlterTableStmt& statement, DdlTargets& targets) {
  targets.behavior = DROP_CASCADE;
  const Oid table = RangeVarGetRelid(statement.relation, NoLock, true);
  if (!is_owner(RELOID, table, Anum_pg_class_relowner)) return;
  const List* family = statement.relation->inh ? find_all_inheritors(table, NoLock, nullptr)
                                               : lappend_oid(NIL, table);
  for (int member = 0; member < list_length(family); ++member) {
    targets.altered_tables.push_back(list_nth_oid(family, member));
    for (int i = 0; i < list_length(statement.cmds); ++i) {
      const auto* command = list_nth_node(AlterTableCmd, statement.cmds, i);
      if (drops_or_retypes(*command)) add_target(*command, list_nth_oid(family, member), targets);
    }
  }
}

}  // namespace

bool may_drop_or_retype(Node* statement) {
  if (!IsA(statement, AlterTableStmt))
    return IsA(statement, DropOwnedStmt) ||
           (IsA(statement, DropStmt) && !castNode(DropStmt, statement)->concurrent);
  const List* commands = castNode(AlterTableStmt, statement)->cmds;
  for (int i = 0; i < list_length(commands); ++i) {
    if (drops_or_retypes(*list_nth_node(AlterTableCmd, commands, i))) return true;
  }
  return false;
}

DdlTargets find_ddl_targets(Node* statement) {
  DdlTargets targets;
  ErrorData* error = try_and_roll_back(std::nullopt, [&] {
    // The statement itself will give any notice that looking up its names does.
    with_setting("client_min_messages", "error", [&] {
      call([&] {
        if (IsA(statement, DropStmt)) add_targets(*castNode(DropStmt, statement), targets);
        if (IsA(statement, DropOwnedStmt))
          add_targets(*castNode(DropOwnedStmt, statement), targets);
        if (IsA(statement, AlterTableStmt))
          add_targets(*castNode(AlterTableStmt, statement), targets);
      });
    });
  });
  if (error == nullptr) return targets;
  // The user's lock_timeout has run out. Any other error is left for the statement to raise.
  if (error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE) throw PgError(error);
  return {};
}

}  // namespace cqap::pg
