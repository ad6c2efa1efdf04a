// The event triggers by which users' DDL gets along with indexes. Nothing here is needed for right
// answers. They are event triggers and not hooks, as the session may not have loaded the library.

#include <algorithm>
#include <string>
#include <vector>

#include "pg/build/drop_locks.h"
#include "pg/catalog/ddl_targets.h"
#include "pg/catalog/definition.h"
#include "pg/catalog/dependencies.h"
#include "pg/catalog/typed_function.h"
#include "pg/sql_function.h"

extern "C" {
#include <catalog/pg_class.h>
#include <catalog/pg_proc.h>
#include <commands/event_trigger.h>
}

namespace cqap::pg {
namespace {

Node* statement_of(FunctionCallInfo fcinfo, const std::string& function) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) {
    raise(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED,
          function + " is only for the extension's event trigger");
  }
  return reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
}

// PostgreSQL would refuse this too, but in the name of a function that the user never wrote. The
// indexes that the same statement has `dropped` by then are no obstacle.
void refuse_new_type(const ObjectAddress& column, const std::vector<Oid>& dropped) {
  std::vector<Oid> definitions = dependents(column, ProcedureRelationId);
  std::erase_if(definitions, [&](Oid function) {
    return !find_definition(function) || std::ranges::binary_search(dropped, function);
  });
  if (definitions.empty()) return;
  std::string names;
  for (const Oid definition : definitions)
    names += (names.empty() ? "" : ", ") + in_quotes(index_name(definition));
  const bool several = definitions.size() > 1;
  const char* described = call([&] { return getObjectDescription(&column, false); });
  raise(
      ERRCODE_FEATURE_NOT_SUPPORTED, "cannot alter type of a column used by a cqap index",
      (several ? "cqap indexes " + names + " depend on " : "cqap index " + names + " depends on ") +
          described + ".",
      "Drop the index with cqap_drop, alter the column, and run cqap_build again. "
      "The view cqap_indexes has its query and budget.");
}

// At ddl_command_start.
Datum sql_before_ddl(FunctionCallInfo fcinfo) {
  Node* statement = statement_of(fcinfo, "cqap_before_ddl");
  if (!may_drop_or_retype(statement)) return 0;
  const std::vector<Oid> definitions = all_definitions();
  if (definitions.empty()) return 0;
  const DdlTargets targets = find_ddl_targets(statement);
  std::vector<Oid> dropped =
      reached_by_drop(targets.dropped, targets.behavior, ProcedureRelationId);
  std::erase_if(dropped,
                [&](Oid function) { return !std::ranges::binary_search(definitions, function); });
  for (const ObjectAddress& column : targets.retyped_columns) refuse_new_type(column, dropped);
  if (dropped.empty()) return 0;
  std::vector<Oid> tables = reached_by_drop(targets.dropped, targets.behavior, RelationRelationId);
  tables.insert(tables.end(), targets.altered_tables.begin(), targets.altered_tables.end());
  lock_for_drop(dropped, tables);
  return 0;
}

// At ddl_command_end of CREATE PUBLICATION.
Datum sql_after_publication(FunctionCallInfo fcinfo) {
  Node* statement = statement_of(fcinfo, "cqap_after_publication");
  if (IsA(statement, CreatePublicationStmt) &&
      castNode(CreatePublicationStmt, statement)->for_all_tables && !all_definitions().empty()) {
    report(WARNING, "a publication FOR ALL TABLES includes the tables of cqap indexes",
           "They hold nothing to replicate, but creating or refreshing a subscription will fail.",
           "Publish FOR TABLES IN SCHEMA instead.");
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(before_ddl)
CQAP_SQL_FUNCTION(after_publication)
