#include "pg/catalog/function_body.h"

#include "pg/fence.h"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/stratnum.h>
#include <access/table.h>
#include <catalog/pg_extension.h>
#include <catalog/pg_language.h>
#include <catalog/pg_proc.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

// A body is one RETURN statement, or a list that holds the list of statements.
void collect_statements(Node* node, std::vector<Query*>& out) {
  if (node == nullptr) return;
  if (IsA(node, Query)) out.push_back(castNode(Query, node));
  if (!IsA(node, List)) return;
  const List* list = castNode(List, node);
  for (int i = 0; i < list_length(list); ++i)
    collect_statements(static_cast<Node*>(list_nth(list, i)), out);
}

}  // namespace

bool is_c_function_named(Oid function, const char* name) {
  return call([&] {
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (tuple == nullptr) return false;
    const auto* row = reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple));
    const bool matches = row->prolang == ClanguageId && strcmp(NameStr(row->proname), name) == 0;
    ReleaseSysCache(tuple);
    return matches;
  });
}

std::optional<Function> read_function(Oid function) {
  Function result;
  call([&] {
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (tuple == nullptr) return;
    const auto* row = reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple));
    result.oid = function;
    result.name = NameStr(row->proname);
    result.schema = row->pronamespace;
    result.owner = row->proowner;
    result.parameter_types.assign(row->proargtypes.values, row->proargtypes.values + row->pronargs);
    bool null = false;
    const Datum body = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosqlbody, &null);
    if (!null)
      collect_statements(static_cast<Node*>(stringToNode(TextDatumGetCString(body))),
                         result.statements);
    ReleaseSysCache(tuple);
  });
  if (result.oid == InvalidOid) return std::nullopt;
  return result;
}

FuncExpr* sole_call(const Query& statement, const char* name) {
  if (statement.commandType != CMD_SELECT) return nullptr;
  Node* node = nullptr;
  if (statement.rtable == NIL && list_length(statement.targetList) == 1) {
    node = reinterpret_cast<Node*>(linitial_node(TargetEntry, statement.targetList)->expr);
  } else if (list_length(statement.rtable) == 1) {
    const auto* item = linitial_node(RangeTblEntry, statement.rtable);
    if (item->rtekind == RTE_FUNCTION)
      node = linitial_node(RangeTblFunction, item->functions)->funcexpr;
  }
  if (node == nullptr || !IsA(node, FuncExpr)) return nullptr;
  auto* expression = castNode(FuncExpr, node);
  return is_c_function_named(expression->funcid, name) ? expression : nullptr;
}

Oid extension_schema() {
  const Oid schema = call([] {
    ScanKeyData key;
    ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
                CStringGetDatum("cqap"));
    ::Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
    SysScanDesc scan = systable_beginscan(catalog, ExtensionNameIndexId, true, nullptr, 1, &key);
    HeapTuple tuple = systable_getnext(scan);
    const Oid found = tuple != nullptr
                          ? reinterpret_cast<Form_pg_extension>(GETSTRUCT(tuple))->extnamespace
                          : InvalidOid;
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
  });
  if (schema == InvalidOid) raise(ERRCODE_UNDEFINED_OBJECT, "extension \"cqap\" does not exist");
  return schema;
}

Oid extension_function(const char* name, const std::vector<Oid>& parameter_types) {
  const Oid schema = extension_schema();
  const Oid function = call([&] {
    const oidvector* types =
        buildoidvector(parameter_types.data(), static_cast<int>(parameter_types.size()));
    return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
                           PointerGetDatum(types), ObjectIdGetDatum(schema));
  });
  if (!is_c_function_named(function, name)) {
    raise(ERRCODE_UNDEFINED_FUNCTION,
          std::string("function ") + name + " of extension \"cqap\" does not exist");
  }
  return function;
}

std::string extension_function_name(const char* name) {
  const Oid schema = extension_schema();
  return call([&] { return quote_qualified_identifier(get_namespace_name(schema), name); });
}

}  // namespace cqap::pg
