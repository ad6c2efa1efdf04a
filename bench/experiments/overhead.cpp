// What cqap.rewrite costs the statements that no index serves.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <random>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

constexpr int kIndexes = 100;
constexpr int kSources = 10;
constexpr int kAccounts = 100'000;  // as pgbench has at scale 1

// A turn takes a few milliseconds, so that the two of a pair meet the same machine.
constexpr int kPairsOfTurns = 301;
constexpr int kStatementsInTurn = 100;

struct Statement {
  const char* name;
  const char* text;  // {0} is a number that changes each time
};

constexpr std::array kOnSources{
    Statement{"one source, by key", "SELECT tag FROM overhead.links0 WHERE item = {0}"},
    Statement{"a write to a source", "UPDATE overhead.links0 SET weight = 0 WHERE item = {0}"},
    Statement{"a source and another table",
              "SELECT abalance FROM overhead.links0 JOIN overhead.accounts ON aid = tag "
              "WHERE item = {0}"},
    Statement{"a near miss of an index",
              "SELECT b.item FROM overhead.links0 a JOIN overhead.links0 b USING (tag) "
              "WHERE a.item = {0} ORDER BY 1 LIMIT 10"},
    Statement{"sources in sub-selects",
              "SELECT (SELECT count(*) FROM overhead.links0 WHERE item = aid) "
              "FROM overhead.accounts WHERE aid IN (SELECT tag FROM overhead.links1 "
              "WHERE item = {0})"}};

void create_tables_and_indexes(Connection& connection) {
  connection.run(
      fmt::format("DROP SCHEMA IF EXISTS overhead CASCADE; CREATE SCHEMA overhead;"
                  "CREATE TABLE overhead.accounts (aid int PRIMARY KEY, bid int, abalance int, "
                  "filler char(84));"
                  "INSERT INTO overhead.accounts SELECT i, 1, 0, '' FROM generate_series(1, {}) i",
                  kAccounts));
  for (int source = 0; source < kSources; ++source) {
    connection.run(fmt::format(
        "CREATE TABLE overhead.links{0} (item int, tag int, weight int, PRIMARY KEY (item, tag));"
        "INSERT INTO overhead.links{0} SELECT i / 4, i * i % 97 + i % 4 * 100, i % 10 "
        "FROM generate_series(1, 2000) i",
        source));
  }
  connection.run("VACUUM ANALYZE overhead.accounts, overhead.links0, overhead.links1");
  for (int index = 0; index < kIndexes; ++index) {
    connection.run("SELECT FROM cqap_build($1, $2, '0')",
                   {fmt::format("overhead.index{}", index),
                    fmt::format("SELECT a.item FROM overhead.links{} a JOIN overhead.links{} b "
                                "USING (item) WHERE a.tag = $1 AND b.tag = $2",
                                index / kSources, index % kSources)});
  }
}

struct Overhead {
  double seconds_without = 0;  // for each statement
  double share = 0;            // of that, which the rewrite adds
};

// The median over pairs of turns, one with the rewrite and one without. `seconds_of` times one
// statement, with the given number in it.
Overhead measure(Connection& connection, const std::function<double(int)>& seconds_of) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same in every run
  const auto turn = [&](bool rewrite) {
    connection.run(fmt::format("SET cqap.rewrite = {}", rewrite));
    double seconds = 0;
    for (int i = 0; i < kStatementsInTurn; ++i)
      seconds += seconds_of(static_cast<int>(1 + random() % kAccounts));
    return seconds / kStatementsInTurn;
  };
  std::vector<Overhead> pairs;
  for (int pair = 0; pair < kPairsOfTurns; ++pair) {
    const bool on_first = pair % 2 == 0;
    double with = turn(on_first);
    double without = turn(!on_first);
    if (!on_first) std::swap(with, without);
    pairs.push_back({without, with / without - 1});
  }
  std::ranges::sort(pairs, {}, &Overhead::share);
  return pairs[pairs.size() / 2];
}

double planning_seconds(Connection& connection, const std::string& statement) {
  const Result plan = connection.run("EXPLAIN (SUMMARY, COSTS OFF) " + statement);
  for (int row = 0; row < plan.rows(); ++row) {
    if (plan.text(row).find("cqap") != std::string_view::npos)
      throw std::runtime_error("an index serves " + statement);
  }
  const std::string_view last = plan.text(plan.rows() - 1);  // Planning Time: 0.052 ms
  return std::stod(std::string(last.substr(last.find(':') + 1))) / 1000;
}

}  // namespace

void run_overhead(Run& run) {
  Table table(fmt::format("Statements that use none of {} indexes", kIndexes),
              {"statement", "time of", "rewrite off, µs", "added by the rewrite"});
  Target select_only = Target::at_most(2, "per cent that the rewrite adds to pgbench's SELECT");
  Target planning = Target::at_most(10, "per cent that it adds to planning on a source");
  run.attempt("overhead", [&] {
    Connection connection({"client_min_messages=warning"});
    create_tables_and_indexes(connection);
    const auto add = [&](Target& target, const char* name, const char* what, Overhead overhead) {
      table.add({name, what, micros(overhead.seconds_without), percent(overhead.share)});
      target.add(name, 100 * overhead.share);
    };
    add(select_only, "pgbench -S", "the round trip", measure(connection, [&](int account) {
          const std::string statement =
              fmt::format("SELECT abalance FROM overhead.accounts WHERE aid = {}", account);
          const Stopwatch stopwatch;
          connection.run(statement);
          return stopwatch.seconds();
        }));
    for (const Statement& statement : kOnSources) {
      add(planning, statement.name, "planning", measure(connection, [&](int number) {
            return planning_seconds(connection, fmt::format(fmt::runtime(statement.text), number));
          }));
    }
    connection.run("DROP SCHEMA overhead CASCADE");
  });
  table.print();
  run.report().judge({select_only, planning});
}

}  // namespace cqap::bench
