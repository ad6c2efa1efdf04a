#include "pg/catalog/definition.h"

#include <array>

#include "pg/catalog/dependencies.h"
#include "pg/catalog/function_body.h"
#include "pg/compat/catalogs.h"
#include "pg/sql_function.h"

extern "C" {
#include <access/htup_details.h>
#include <access/table.h>
#include <access/xact.h>
#include <catalog/indexing.h>
#include <catalog/pg_collation.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <commands/defrem.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/rel.h>
#include <utils/syscache.h>
}

namespace cqap::pg {
namespace {

// The parameters of cqap_options, in the order of IndexOptions.
constexpr std::array<Oid, 5> kOptionTypes{TEXTOID, TEXTOID, INT4OID, INT4OID, INT8OID};

Oid options_function() {
  return extension_function("cqap_options", {kOptionTypes.begin(), kOptionTypes.end()});
}

// Empty unless the statement is a call of cqap_options with valid constants.
std::optional<IndexOptions> read_options(const Query& statement) {
  const FuncExpr* expression = sole_call(statement, "cqap_options");
  if (expression == nullptr || list_length(expression->args) != std::ssize(kOptionTypes))
    return std::nullopt;
  std::array<const Const*, kOptionTypes.size()> values{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = static_cast<const Const*>(list_nth(expression->args, static_cast<int>(i)));
    if (!IsA(values[i], Const) || values[i]->consttype != kOptionTypes[i]) return std::nullopt;
  }
  const auto [query, budget, batch_size, batch_degree, max_work] = values;
  if (query->constisnull || budget->constisnull || batch_size->constisnull) return std::nullopt;
  IndexOptions options;
  options.query = string_of(query->constvalue);
  options.budget = string_of(budget->constvalue);
  options.batch_size = DatumGetInt32(batch_size->constvalue);
  if (!batch_degree->constisnull) options.batch_degree = DatumGetInt32(batch_degree->constvalue);
  if (!max_work->constisnull) options.max_work = DatumGetInt64(max_work->constvalue);
  // A definition is an ordinary function, which anyone can write by hand.
  if (options.batch_size < 1 || options.batch_degree.value_or(1) < 1 ||
      options.max_work.value_or(1) < 1)
    return std::nullopt;
  return options;
}

// The body of a definition, as pg_proc.prosqlbody holds it. It is put together from nodes, so that
// the query stays as it was analysed and the user's text is never parsed as part of another.
Node* make_body(const IndexOptions& options, Query* query) {
  const Oid function = options_function();
  const Datum query_text = text_datum(options.query);
  const Datum budget = text_datum(options.budget);
  return call([&] {
    List* arguments = NIL;
    const auto add = [&](Oid type, int length, Datum value, bool null) {
      const Oid collation = type == TEXTOID ? DEFAULT_COLLATION_OID : InvalidOid;
      arguments =
          lappend(arguments, makeConst(type, -1, collation, length, value, null, length > 0));
    };
    add(TEXTOID, -1, query_text, false);
    add(TEXTOID, -1, budget, false);
    add(INT4OID, 4, Int32GetDatum(options.batch_size), false);
    add(INT4OID, 4, Int32GetDatum(options.batch_degree.value_or(0)), !options.batch_degree);
    add(INT8OID, 8, Int64GetDatum(options.max_work.value_or(0)), !options.max_work);
    FuncExpr* expression = makeFuncExpr(function, VOIDOID, arguments, InvalidOid,
                                        DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
    Query* first = makeNode(Query);
    first->commandType = CMD_SELECT;
    first->canSetTag = true;
    first->jointree = makeFromExpr(NIL, nullptr);
    first->targetList =
        lappend(NIL, makeTargetEntry(&expression->xpr, 1, pstrdup("cqap_options"), false));
    return reinterpret_cast<Node*>(lappend(NIL, lappend(lappend(NIL, first), query)));
  });
}

// The first of name_cqap_query, name_cqap_query1 and so on that is free, cut to fit a name.
const char* unused_name(Oid schema, const std::string& index_name, const oidvector* types) {
  for (int attempt = 0;; ++attempt) {
    const std::string label = "cqap_query" + (attempt > 0 ? std::to_string(attempt) : "");
    const char* name =
        call([&] { return makeObjectName(index_name.c_str(), nullptr, label.c_str()); });
    const bool taken = call([&] {
      return SearchSysCacheExists3(PROCNAMEARGSNSP, CStringGetDatum(name), PointerGetDatum(types),
                                   ObjectIdGetDatum(schema));
    });
    if (!taken) return name;
  }
}

// The options are read from the body of a definition; running it does nothing.
Datum sql_options(FunctionCallInfo /*fcinfo*/) { PG_RETURN_VOID(); }

}  // namespace

std::optional<IndexDefinition> find_definition(Oid function) {
  const std::optional<Function> row = read_function(function);
  if (!row || row->statements.size() != 2) return std::nullopt;
  const std::optional<IndexOptions> options = read_options(*row->statements[0]);
  Query* query = row->statements[1];
  if (!options || query->commandType != CMD_SELECT || query->hasModifyingCTE) return std::nullopt;
  return IndexDefinition{function, row->owner, *options, {query, row->parameter_types}};
}

IndexDefinition read_definition(Oid function) {
  std::optional<IndexDefinition> definition = find_definition(function);
  if (!definition) refuse_missing_definition(function);
  return std::move(*definition);
}

void refuse_missing_definition(Oid function) {
  raise(ERRCODE_UNDEFINED_OBJECT, "cqap index does not exist",
        "No function with OID " + std::to_string(function) + " defines one.");
}

std::vector<Oid> all_definitions() {
  return dependents(ProcedureRelationId, options_function(), ProcedureRelationId);
}

Oid create_definition(Oid schema, const std::string& index_name, const AnalysedQuery& analysed,
                      const IndexOptions& options) {
  const std::vector<Oid>& parameters = analysed.parameter_types;
  // The typed function passes them on after two arguments of its own.
  if (parameters.size() > FUNC_MAX_ARGS - 2) {
    raise(ERRCODE_TOO_MANY_ARGUMENTS, "a cqap index cannot have more than " +
                                          std::to_string(FUNC_MAX_ARGS - 2) + " parameters");
  }
  oidvector* types =
      call([&] { return buildoidvector(parameters.data(), static_cast<int>(parameters.size())); });
  const char* name = unused_name(schema, index_name, types);
  Node* body = make_body(options, analysed.query);
  return call([&] {
    const Oid created = compat::create_sql_function(name, schema, types, body);
    CommandCounterIncrement();
    return created;
  });
}

// Only constants change, so the function's dependencies stay as they are.
void replace_options(const IndexDefinition& definition) {
  Node* body = make_body(definition.options, definition.analysed.query);
  call([&] {
    ::Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
    HeapTuple old_row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(definition.oid));
    if (old_row == nullptr) elog(ERROR, "cache lookup failed for function %u", definition.oid);
    int column = Anum_pg_proc_prosqlbody;
    Datum value = CStringGetTextDatum(nodeToString(body));
    bool null = false;
    HeapTuple row =
        heap_modify_tuple_by_cols(old_row, RelationGetDescr(catalog), 1, &column, &value, &null);
    CatalogTupleUpdate(catalog, &row->t_self, row);
    table_close(catalog, RowExclusiveLock);
    CommandCounterIncrement();
  });
}

}  // namespace cqap::pg

CQAP_SQL_FUNCTION(options)
