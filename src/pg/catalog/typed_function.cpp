#include "pg/catalog/typed_function.h"

#include <algorithm>
#include <vector>

#include "pg/catalog/dependencies.h"
#include "pg/compat/catalogs.h"
#include "pg/compat/permissions.h"
#include "pg/sql_function.h"
#include "pg/translate/tree.h"

extern "C" {
#include <access/htup_details.h>
#include <access/xact.h>
#include <catalog/namespace.h>
#include <catalog/pg_namespace.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <executor/spi.h>
#include <miscadmin.h>
#include <optimizer/clauses.h>
#include <storage/lmgr.h>
#include <utils/acl.h>
#include <utils/builtins.h>
#include <utils/catcache.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

// The definition that `function` answers from, if it has the shape of a typed function.
std::optional<Oid> definition_behind(const Function& function) {
  if (function.statements.size() != 1) return std::nullopt;
  for (const char* name : {"cqap_value", "cqap_column", "cqap_rows"}) {
    const FuncExpr* expression = sole_call(*function.statements[0], name);
    if (expression == nullptr) continue;
    const auto* first = static_cast<const Const*>(linitial(expression->args));
    if (IsA(first, Const) && !first->constisnull) return DatumGetObjectId(first->constvalue);
  }
  return std::nullopt;
}

std::optional<Oid> find_in_schema(Oid schema, const char* name) {
  std::vector<Oid> candidates;
  call([&] {
    CatCList* list = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
    for (int i = 0; i < list->n_members; ++i) {
      const auto* row = reinterpret_cast<Form_pg_proc>(GETSTRUCT(&list->members[i]->tuple));
      if (row->pronamespace == schema) candidates.push_back(row->oid);
    }
    ReleaseSysCacheList(list);
  });
  for (const Oid candidate : candidates) {
    const std::optional<Function> function = read_function(candidate);
    if (!function) continue;
    if (const std::optional<Oid> definition = definition_behind(*function)) return definition;
  }
  return std::nullopt;
}

std::string sql_type(Oid type) {
  return call([&] {
    return format_type_extended(type, -1, FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY);
  });
}

std::string column_list(TupleDesc columns) {
  std::string list;
  for (int i = 0; i < columns->natts; ++i) {
    const FormData_pg_attribute* column = TupleDescAttr(columns, i);
    if (i > 0) list += ", ";
    list += call([&] { return quote_identifier(NameStr(column->attname)); });
    list += " " + sql_type(column->atttypid);
  }
  return "(" + list + ")";
}

// The one column of a function takes the collation of the call's arguments. The planner would lose
// that if it pulled the body up into the calling query, which OFFSET 0 prevents.
const char* fence_for_collation(TupleDesc columns, const std::vector<Oid>& parameter_types) {
  const auto is_collatable = [](Oid type) {
    return call([&] { return type_is_collatable(type); });
  };
  const bool inherits = columns->natts == 1 && is_collatable(TupleDescAttr(columns, 0)->atttypid) &&
                        std::ranges::any_of(parameter_types, is_collatable);
  return inherits ? " OFFSET 0" : "";
}

// All from RETURNS on.
std::string result_and_body(Oid definition, const std::string& arguments,
                            const std::vector<Oid>& parameter_types,
                            const Translation& translation) {
  TupleDesc columns = translation.result_columns();
  const Oid first_type = TupleDescAttr(columns, 0)->atttypid;
  const std::string index = "('" + std::to_string(definition) + "'::pg_catalog.regprocedure";
  Query* plain = query::copy_of(translation.statement());
  const bool parallel = call([&] {
    // Any subquery counts as restricted, though a worker can run the whole of ours.
    return max_parallel_hazard(plain) != PROPARALLEL_UNSAFE &&
           std::ranges::all_of(translation.functions(), [](Oid function) {
             return func_parallel(function) == PROPARALLEL_SAFE;
           });
  });
  const std::string traits =
      std::string(" LANGUAGE sql STABLE PARALLEL ") + (parallel ? "SAFE " : "UNSAFE ");
  if (translation.returns_one_value()) {
    return sql_type(first_type) + traits + "RETURN " + extension_function_name("cqap_value") +
           index + ", NULL::" + sql_type(first_type) + arguments + ")";
  }
  const std::string list = column_list(columns);
  return "TABLE " + list + traits + "BEGIN ATOMIC SELECT * FROM " +
         extension_function_name("cqap_rows") + index + arguments + ") AS cqap_answer" + list +
         fence_for_collation(columns, parameter_types) + "; END";
}

}  // namespace

void create_typed_function(Oid schema, const std::string& name, Oid definition,
                           const AnalysedQuery& analysed, const Translation& translation) {
  std::string parameters;
  std::string arguments;
  for (std::size_t i = 0; i < analysed.parameter_types.size(); ++i) {
    const std::string parameter = "$" + std::to_string(i + 1);
    // Beside named output columns, PostgreSQL would dump a parameter without a name as "".
    parameters +=
        (i > 0 ? ", " : "") + in_quotes(parameter) + " " + sql_type(analysed.parameter_types[i]);
    arguments += ", " + parameter;
  }
  const std::string qualified =
      call([&] { return quote_qualified_identifier(get_namespace_name(schema), name.c_str()); });
  const std::string command =
      "CREATE FUNCTION " + qualified + "(" + parameters + ") RETURNS " +
      result_and_body(definition, arguments, analysed.parameter_types, translation);
  call([&] {
    SPI_connect();
    if (SPI_execute(command.c_str(), false, 0) != SPI_OK_UTILITY)
      elog(ERROR, "could not create function %s", qualified.c_str());
    SPI_finish();
    CommandCounterIncrement();
  });
  // Anyone who may create in the extension's schema could have put a closer match there.
  if (find_in_schema(schema, name.c_str()) != definition) {
    raise(ERRCODE_AMBIGUOUS_FUNCTION,
          "a function of extension \"cqap\" is hidden by another of the same name", "",
          "Drop the functions named cqap_value, cqap_column or cqap_rows that are not the "
          "extension's.");
  }
}

// Anyone can write a function of the same shape, and after a restore it may be the older one.
std::optional<Function> typed_function_of(Oid definition) {
  const std::optional<Function> defining = read_function(definition);
  std::optional<Function> oldest;
  for (const Oid candidate : dependents(ProcedureRelationId, definition, ProcedureRelationId)) {
    std::optional<Function> function = read_function(candidate);
    if (!function || definition_behind(*function) != definition) continue;
    if (defining && function->owner == defining->owner) return function;
    if (!oldest) oldest = std::move(function);
  }
  return oldest;
}

std::string index_name(Oid definition) {
  const std::optional<Function> function = typed_function_of(definition);
  return function ? function->name : std::to_string(definition);
}

std::optional<Oid> find_index(const std::string& name) {
  char* schema_name = nullptr;
  char* function_name = nullptr;
  const List* schemas = call([&] {
    DeconstructQualifiedName(compat::parse_qualified_name(name.c_str()), &schema_name,
                             &function_name);
    if (schema_name == nullptr) return fetch_search_path(false);
    return lappend_oid(NIL, LookupExplicitNamespace(schema_name, true));
  });
  for (int i = 0; i < list_length(schemas); ++i) {
    if (const std::optional<Oid> found = find_in_schema(list_nth_oid(schemas, i), function_name))
      return found;
  }
  return std::nullopt;
}

std::optional<Oid> find_index(Oid schema, const char* name) { return find_in_schema(schema, name); }

Oid lookup_index(const std::string& name) {
  const std::optional<Oid> found = find_index(name);
  if (!found) {
    raise(ERRCODE_UNDEFINED_OBJECT, "cqap index " + in_quotes(name) + " does not exist", "",
          "The view cqap_indexes lists those that do.");
  }
  return *found;
}

NewName reserve_index_name(const std::string& name) {
  char* function_name = nullptr;
  const Oid schema = call([&] {
    const Oid found = QualifiedNameGetCreationNamespace(compat::parse_qualified_name(name.c_str()),
                                                        &function_name);
    const AclResult allowed =
        compat::object_privilege(NamespaceRelationId, found, GetUserId(), ACL_CREATE);
    if (allowed != ACLCHECK_OK) aclcheck_error(allowed, OBJECT_SCHEMA, get_namespace_name(found));
    // pg_proc's unique index lets two functions with different parameters share a name.
    const uint32 hash = string_hash(function_name, NAMEDATALEN);
    LockDatabaseObject(NamespaceRelationId, found, hash % PG_UINT16_MAX + 1, ExclusiveLock);
    return found;
  });
  if (call([&] { return isAnyTempNamespace(schema); })) {
    raise(ERRCODE_FEATURE_NOT_SUPPORTED, "cqap does not support an index in a temporary schema");
  }
  if (find_in_schema(schema, function_name)) {
    raise(ERRCODE_DUPLICATE_OBJECT, "cqap index " + in_quotes(function_name) + " already exists");
  }
  return {schema, function_name};
}

}  // namespace cqap::pg
