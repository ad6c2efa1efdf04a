#include <fmt/format.h>

#include <array>
#include <set>
#include <sstream>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

struct Question {
  const char* name;
  const char* query;
  const char* draws;  // of arguments, some related and some not
};

constexpr const char* kTwoPlayers =
    "SELECT a.player, b.player FROM (SELECT * FROM appearances ORDER BY random() LIMIT $1) a, "
    "LATERAL (SELECT player FROM appearances WHERE team = a.team AND abs(year - a.year) < 12 "
    "ORDER BY random() LIMIT 1) b";

constexpr std::array kQuestions{
    Question{"lahman_mates",
             "SELECT EXISTS (SELECT FROM appearances a JOIN appearances b USING (team, year) "
             "WHERE a.player = $1 AND b.player = $2)",
             kTwoPlayers},
    Question{
        "lahman_teams",
        "SELECT DISTINCT t.name, t.year FROM appearances a JOIN appearances b USING (team, year) "
        "JOIN teams t USING (team, year) WHERE a.player = $1 AND b.player = $2",
        kTwoPlayers},
    Question{"lahman_common_mate",
             "SELECT EXISTS (SELECT FROM appearances a JOIN appearances b USING (team, year) "
             "JOIN appearances c ON c.player = b.player "
             "JOIN appearances d ON (d.team, d.year) = (c.team, c.year) "
             "WHERE a.player = $1 AND d.player = $2)",
             kTwoPlayers},
    Question{
        "lahman_schools",
        "SELECT DISTINCT s.name, s.state FROM managers m JOIN appearances a USING (team, year) "
        "JOIN collegeplaying c ON c.player = a.player JOIN schools s USING (school) "
        "WHERE m.player = $1",
        "SELECT player FROM managers ORDER BY random() LIMIT $1"}};

// Runs load.sql, whose \copy lines each read the table's own .csv.gz.
void load_lahman(Connection& connection, const std::string& folder) {
  if (connection.run("SELECT to_regclass('appearances') IS NOT NULL").boolean()) return;
  std::istringstream script(read_file(folder + "/load.sql"));
  connection.run("BEGIN");
  for (std::string line; std::getline(script, line);) {
    std::string command;
    std::string table;
    std::istringstream(line) >> command >> table;
    if (command == "\\copy") {
      connection.copy_in(table, read_file(fmt::format("{}/{}.csv.gz", folder, table)),
                         "CSV HEADER");
    } else {
      connection.run(line);
    }
  }
  connection.run(
      "CREATE INDEX ON appearances (player, team, year); CREATE INDEX ON managers (player);"
      "CREATE INDEX ON appearances (team, year, player); CREATE INDEX ON collegeplaying (player);"
      "COMMIT");
  connection.run("VACUUM ANALYZE appearances, managers, collegeplaying");
}

// The rows of the answer to each request, and the client's time for each.
std::vector<std::multiset<Parameters>> ask_all(Connection& connection, const std::string& sql,
                                               const Result& draws, Timings& timings) {
  std::vector<std::multiset<Parameters>> answers(draws.rows());
  connection.prepare(sql);
  for (int i = 0; i < draws.rows(); ++i) {
    const Stopwatch stopwatch;
    const Result result = connection.run_prepared(draws.row(i));
    timings.add(stopwatch.seconds());
    for (int row = 0; row < result.rows(); ++row) answers[i].insert(result.row(row));
  }
  return answers;
}

void ask_question(Run& run, const Question& question, Table& table) {
  load_lahman(run.connection(), run.options().data_folder + "/lahman");
  Connection connection(run.options().settings);
  connection.set_timeout(run.options().patience);
  connection.run("SELECT setseed(0), cqap_drop($1, true)", {question.name});
  const Stopwatch stopwatch;
  connection.run("SELECT cqap_build($1, $2, $3::text)",
                 {question.name, question.query, run.options().budget_or("1x")});
  const double build_seconds = stopwatch.seconds();

  const Result draws = connection.run(
      question.draws, {fmt::to_string(std::min<std::size_t>(300, run.options().requests))});
  const std::string parameters = draws.columns() == 1 ? "$1" : "$1, $2";
  Timings sql;
  Timings cqap;
  const auto right = ask_all(connection, question.query, draws, sql);
  const auto given = ask_all(
      connection, fmt::format("SELECT * FROM {}({})", question.name, parameters), draws, cqap);
  int found = 0;
  for (int i = 0; i < draws.rows(); ++i) {
    const Parameters arguments = draws.row(i);
    const Result path =
        connection.run(fmt::format("SELECT cqap_explain('{}', {})->>'path'", question.name,
                                   draws.columns() == 1 ? "$1::text" : "$1::text, $2::text"),
                       arguments);
    if (given[i] != right[i] || path.text() == "sql") {
      throw std::runtime_error(fmt::format("{} answer to ({}), by the path {}",
                                           given[i] == right[i] ? "right" : "wrong",
                                           fmt::join(arguments, ", "), path.text()));
    }
    if (!right[i].empty() && !right[i].contains({"f"})) ++found;
  }
  table.add({question.name, number(build_seconds), fmt::to_string(draws.rows()),
             fmt::to_string(found), micros(sql.mean()), micros(cqap.mean())});
}

}  // namespace

void run_lahman(Run& run) {
  Table table("Questions on the Lahman tables",
              {"question", "build, s", "requests", "with a match", "SQL client, µs", "cqap"});
  for (const Question& question : kQuestions) {
    if (!run.options().wants_workload(question.name)) continue;
    run.attempt(question.name, [&] { ask_question(run, question, table); });
  }
  table.print();
}

}  // namespace cqap::bench
