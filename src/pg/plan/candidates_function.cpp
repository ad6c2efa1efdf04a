// cqap_candidates.

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "pg/catalog/source_tree.h"
#include "pg/catalog/typed_function.h"
#include "pg/plan/planner_hook.h"
#include "pg/sql_function.h"
#include "pg/transaction.h"
#include "pg/translate/tree.h"

extern "C" {
#include <executor/spi.h>
#include <miscadmin.h>
#include <rewrite/rewriteHandler.h>
}

namespace cqap::pg {
namespace {

using namespace query;

// A statement whose table stays locked for this long is left out, so that a migration in progress
// does not hold up the list.
constexpr std::chrono::milliseconds kLockWait{100};

struct Statement {
  std::string text;
  std::int64_t calls = 0;
  double milliseconds = 0;
};

// Calls use(column) with the text of each column, for each row of a query. Runs with a fixed
// search_path.
template <typename Use>
void for_each_row(const std::string& sql, Use use) {
  run_as(GetUserId(), [&] {
    call([&] {
      SPI_connect();
      if (SPI_execute(sql.c_str(), false, 0) != SPI_OK_SELECT)
        elog(ERROR, "could not run %s", sql.c_str());
    });
    for (std::uint64_t row = 0; row < SPI_processed; ++row) {
      use([&](int column) {
        return fenced(SPI_getvalue, SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column);
      });
    }
    fenced(SPI_finish);
  });
}

// Those of this database whose text the current user may see, most time first. A statement that
// was prepared in SQL is recorded with its PREPARE.
std::vector<Statement> recorded_statements() {
  std::string schema;
  for_each_row(
      "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_stat_statements'",
      [&](auto column) { schema = column(1); });
  if (schema.empty()) {
    raise(
        ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
        "cqap_candidates needs extension \"pg_stat_statements\"", "",
        "Add it to shared_preload_libraries, restart the server, and create it in this database.");
  }
  std::vector<Statement> statements;
  for_each_row(
      R"(SELECT * FROM (
           SELECT regexp_replace(query, '^\s*PREPARE\s+("[^"]*"|\w+)\s*(\(([^()]|\([^()]*\))*\)\s*)?AS\s+',
                                 '', 'i') AS text,
                  sum(calls), sum(total_plan_time + total_exec_time) AS time
           FROM )" +
          schema + R"(.pg_stat_statements
           WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
           GROUP BY 1) s
         WHERE text ~* '\mSELECT\M' ORDER BY time DESC, text)",
      [&](auto column) {
        statements.push_back({column(1), std::stoll(column(2)), strtod(column(3), nullptr)});
      });
  return statements;
}

// Whether an index of the query would hold a join, and cqap_build would accept its tables.
bool has_core(const AnalysedQuery& analysed) {
  const Translation translation(analysed);
  const std::vector<Core>& cores = translation.definition().cores;
  const auto is_join = [](const Branch& branch) { return branch.atoms.size() > 1; };
  return !cores.empty() && (cores.size() > 1 || std::ranges::any_of(cores[0].branches, is_join)) &&
         read_source_tree(translation.sources(), AccessShareLock).obstacle.empty();
}

std::optional<std::string> serving_index(Query* statement, const char* text) {
  RewriteTrace trace;
  const Rewrite rewrite = rewrite_statement(statement, &trace);
  if (rewrite.query == nullptr || !rewrite_is_cheaper(rewrite, text)) return std::nullopt;
  return index_name(trace.serving.front());
}

Datum sql_candidates(FunctionCallInfo fcinfo) {
  RowStore rows(fcinfo);
  const std::vector<Statement> statements = recorded_statements();
  ScratchContext scratch;
  for (const Statement& statement : statements) {
    scratch.reset();
    bool is_candidate = false;
    std::optional<std::string> index;
    // Many will not parse here: they write, or name tables that are gone or on another search_path.
    try_and_roll_back(kLockWait, [&] {
      const AnalysedQuery analysed = analyse_query(statement.text.c_str());
      auto* rewritten = linitial_node(Query, fenced(QueryRewrite, copy_of(analysed.query)));
      if (!fenced(compat::check_privileges, relations_in(rewritten), false) || !has_core(analysed))
        return;
      index = serving_index(rewritten, statement.text.c_str());
      is_candidate = true;
    });
    if (!is_candidate) continue;
    rows.add({text_datum(statement.text), Int64GetDatum(statement.calls),
              Float8GetDatum(statement.milliseconds),
              index ? std::optional(name_datum(*index)) : std::nullopt});
  }
  return 0;
}

}  // namespace
}  // namespace cqap::pg

CQAP_SQL_FUNCTION(candidates)
