// cqap_plan.

#include <string>

#include "pg/catalog/typed_function.h"
#include "pg/request/open_index.h"
#include "pg/sql_function.h"
#include "pg/translate/rim/rim.h"

namespace cqap::pg {
namespace {

Datum sql_plan(FunctionCallInfo fcinfo) {
  const Oid definition = lookup_index(text_argument(fcinfo, 0, "name"));
  const Route route = open_index(definition)->route_ignoring_strategy();
  RowStore store(fcinfo);
  if (route.generation == nullptr) {
    store.add({text_datum("Plain SQL answers: " + std::string(route.reason))});
    return 0;
  }
  const Generation::Use use(*route.generation);
  for (const std::string& line : route.generation->index().describe())
    store.add({text_datum(line)});
  const std::vector<std::string> rim =
      route.catalog->translation()->rim().describe(route.generation->index());
  if (!rim.empty())
    store.add({text_datum("PostgreSQL evaluates this on the output, outside the bound on work:")});
  for (const std::string& line : rim) store.add({text_datum("  " + line)});
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(plan)
