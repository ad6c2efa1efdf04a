// cqap_matches.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "pg/catalog/typed_function.h"
#include "pg/compat/permissions.h"
#include "pg/plan/planner_hook.h"
#include "pg/sql_function.h"
#include "pg/translate/analyse/analyse.h"

extern "C" {
#include <rewrite/rewriteHandler.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {
namespace {

using namespace query;

// As the planner would get it.
Query* read_statement(const char* text) {
  const List* rewritten = fenced(QueryRewrite, analyse_statement(text));
  if (list_length(rewritten) != 1 || linitial_node(Query, rewritten)->commandType == CMD_UTILITY) {
    raise(ERRCODE_FEATURE_NOT_SUPPORTED, "cqap_matches cannot plan this statement",
          "It must be one SELECT, INSERT, UPDATE, DELETE or MERGE, also after rules are applied.");
  }
  return linitial_node(Query, rewritten);
}

// Why a statement would not get its rows from an index now. Empty if it would.
std::string reason_against(Oid definition, const RewriteTrace& trace, bool is_cheaper) {
  const bool serves = std::ranges::count(trace.serving, definition) > 0;
  if (serves && !is_cheaper) return "the planner expects plain SQL to be cheaper";
  if (serves) return std::string(open_index(definition)->route_for_statement().reason);
  if (std::ranges::count(trace.unavailable, definition) > 0) {
    const std::string_view reason = open_index(definition)->route_for_statement().reason;
    return std::string(reason.empty() ? "the catalogs are changing" : reason);
  }
  const auto refusal = std::ranges::find(trace.refusals, definition, &Refusal::definition);
  return refusal != trace.refusals.end() ? refusal->reason
                                         : "no sub-select of the statement joins its tables";
}

Datum sql_matches(FunctionCallInfo fcinfo) {
  const std::string text = text_argument(fcinfo, 0, "query");
  RowStore rows(fcinfo);
  Query* statement = read_statement(text.c_str());
  fenced(compat::check_privileges, relations_in(statement), true);  // as EXPLAIN would
  Candidates on_tables;
  const List* tables = tables_in(statement);
  for (int i = 0; i < list_length(tables); ++i) {
    if (auto indexes = indexes_on(list_nth_oid(tables, i))) intern(on_tables, indexes);
  }
  RewriteTrace trace;
  const Rewrite rewrite = rewrite_statement(statement, &trace);
  const bool is_cheaper = rewrite.query != nullptr && rewrite_is_cheaper(rewrite, text.c_str());
  for (const IndexOutline* outline : outlines_of(on_tables)) {
    const std::optional<Function> function = typed_function_of(outline->definition);
    if (!function) continue;
    const std::string reason = reason_against(outline->definition, trace, is_cheaper);
    rows.add({name_datum(function->name), name_datum(fenced(get_namespace_name, function->schema)),
              BoolGetDatum(reason.empty()),
              reason.empty() ? std::nullopt : std::optional(text_datum(reason))});
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(matches)
