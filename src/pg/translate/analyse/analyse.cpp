#include "pg/translate/analyse/analyse.h"

#include "pg/translate/translation.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_type.h>
#include <parser/analyze.h>
#include <tcop/tcopprot.h>
#include <tcop/utility.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {
namespace {

using query::fenced;
using query::items_of;
using query::refuse;

// A position in the user's text would otherwise be shown in the statement that passed it to us.
void point_into_text(void* text) {
  const int position = geterrposition();
  if (position <= 0) return;
  errposition(0);
  internalerrposition(position);
  internalerrquery(static_cast<const char*>(text));
}

template <typename Body>
auto reading(const char* text, Body body) {
  return call([&] {
    ErrorContextCallback context{error_context_stack, point_into_text, const_cast<char*>(text)};
    error_context_stack = &context;
    auto result = body();
    error_context_stack = context.previous;
    return result;
  });
}

RawStmt* parse_statement(const char* text) {
  const auto statements = items_of<RawStmt>(reading(text, [&] { return pg_parse_query(text); }));
  if (statements.empty()) raise(ERRCODE_SYNTAX_ERROR, "the query is empty");
  if (statements.size() > 1) {
    refuse("more than one statement",
           "The text holds " + std::to_string(statements.size()) + " statements.",
           "Build an index for each query.");
  }
  return statements[0];
}

}  // namespace

Query* query::analyse_statement(const char* text) {
  RawStmt* statement = parse_statement(text);
  Oid* types = nullptr;
  int count = 0;
  return reading(text,
                 [&] { return parse_analyze_varparams(statement, text, &types, &count, nullptr); });
}

AnalysedQuery analyse_query(const char* text) {
  RawStmt* statement = parse_statement(text);
  if (!IsA(statement->stmt, SelectStmt)) {
    refuse(GetCommandTagName(fenced(CreateCommandTag, statement->stmt)),
           "The query must be a SELECT.");
  }
  Oid* types = nullptr;
  int count = 0;
  Query* query = reading(
      text, [&] { return parse_analyze_varparams(statement, text, &types, &count, nullptr); });
  if (query->commandType != CMD_SELECT) refuse("SELECT INTO", "The query must only read.");
  if (count > FUNC_MAX_ARGS) {
    raise(ERRCODE_TOO_MANY_ARGUMENTS,
          "a query cannot have more than " + std::to_string(FUNC_MAX_ARGS) + " parameters");
  }
  for (int i = 0; i < count; ++i) {
    // A comparison with a composite column infers "record", which no function can take.
    if (types[i] != InvalidOid && fenced(get_typtype, types[i]) != TYPTYPE_PSEUDO) continue;
    const std::string name = "$" + std::to_string(i + 1);
    raise(ERRCODE_INDETERMINATE_DATATYPE, "could not determine data type of parameter " + name, {},
          "Number the parameters without gaps, and write " + name + "::type to choose a type.");
  }
  return {query, {types, types + count}};
}

}  // namespace cqap::pg
