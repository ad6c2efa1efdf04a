#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "experiments/experiments.h"

// An application's statements, each in three ways: as plain SQL, by the typed function of an index
// on its own text, and unchanged with cqap.rewrite on.

namespace cqap::bench {
namespace {

constexpr std::size_t kMostRequests = 2000;
constexpr std::size_t kCheckedRequests = 50;
// A way is slower than plain SQL if it takes this many times as long, and this much more. Repeated
// runs of one way differ by nearly as much.
constexpr double kSlowerFactor = 1.2;
constexpr double kSlowerSeconds = 15e-6;

struct NamedStatement {
  std::string name;
  std::string draws;  // SQL for one request's arguments
  std::string text;
};

// Each follows a line "-- name(draws)", and ends with a semicolon at the end of a line.
std::vector<NamedStatement> read_statements(const std::string& path) {
  std::vector<NamedStatement> statements;
  std::istringstream file(read_file(path));
  std::string heading;
  std::string text;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("-- ")) {
      heading = line.substr(3);
    } else if (!line.empty()) {
      text += line + '\n';
    }
    if (!text.ends_with(";\n")) continue;
    const std::size_t open = heading.find('(');
    if (open == std::string::npos || !heading.ends_with(')')) {
      throw std::invalid_argument(fmt::format("{} has no name and arguments for {}", path, text));
    }
    statements.push_back({heading.substr(0, open),
                          heading.substr(open + 1, heading.size() - open - 2),
                          text.substr(0, text.size() - 2)});
    text.clear();
  }
  return statements;
}

// Connects to the schema "application", which it loads if it has to.
Connection connect_to_application(const Options& options, std::vector<std::string> settings = {}) {
  settings.insert(settings.end(), options.settings.begin(), options.settings.end());
  settings.emplace_back("search_path=application,public");
  Connection connection(settings);
  if (connection.run("SELECT to_regnamespace('application') IS NULL").boolean()) {
    connection.run("CREATE SCHEMA application;" + read_file(options.application + "/tables.sql"));
    const Result tables = connection.run(
        "SELECT string_agg(quote_ident(tablename), ', ') FROM pg_tables "
        "WHERE schemaname = 'application'");
    connection.run(fmt::format("VACUUM ANALYZE {}", tables.text()));
  }
  connection.set_timeout(options.patience);
  return connection;
}

// One statement's requests, in the table `requests`. The first half is for warming up and for
// choosing a kind of plan, so that those which are timed are fresh.
class StatementRequests {
 public:
  StatementRequests(Connection& connection, const NamedStatement& statement, const Options& options)
      : count_(std::min(kMostRequests, options.requests)), seconds_(options.seconds) {
    connection.prepare(statement.text);
    const Result types =
        connection.run("SELECT unnest(parameter_types) FROM pg_prepared_statements");
    std::vector<std::string> definitions;
    for (int i = 0; i < types.rows(); ++i) {
      types_.emplace_back(types.text(i));
      columns_.push_back(fmt::format("a{}", i + 1));
      definitions.push_back(columns_.back() + " " + types_.back());
      parameters_.push_back(fmt::format("${}", i + 1));
    }
    connection.run(fmt::format(
        "DROP TABLE IF EXISTS requests; CREATE TABLE requests (n int PRIMARY KEY, {}); "
        "SELECT setseed(1.0 / {}); "
        "INSERT INTO requests SELECT n, {} FROM generate_series(0, {}) n; ANALYZE requests",
        fmt::join(definitions, ", "), options.seed, statement.draws, 2 * count_ - 1));
  }

  std::string call_of(const std::string& function) const {
    return fmt::format("SELECT * FROM {}({})", function, fmt::join(parameters_, ", "));
  }

  // The rows of the first few requests, in their order if the statement gives one.
  std::vector<std::vector<std::string>> answers(Connection& connection, const std::string& sql,
                                                bool ordered) const {
    const Result drawn =
        connection.run(fmt::format("SELECT {} FROM requests WHERE n < {} ORDER BY n",
                                   fmt::join(columns_, ", "), kCheckedRequests));
    std::vector<std::vector<std::string>> all;
    connection.prepare(sql);
    for (int i = 0; i < drawn.rows(); ++i) {
      const Result result = connection.run_prepared(drawn.row(i));
      std::vector<std::string>& rows = all.emplace_back();
      for (int row = 0; row < result.rows(); ++row) {
        rows.push_back(fmt::to_string(fmt::join(result.row(row), "\t")));
      }
      if (!ordered) std::sort(rows.begin(), rows.end());
    }
    return all;
  }

  // Each request's time in the server, with the executor's start and any planning, under the
  // quicker of a generic and a custom plan.
  Timings time(Connection& connection, const std::string& sql) const {
    connection.run(
        fmt::format("DROP FUNCTION IF EXISTS timed; CREATE FUNCTION timed({}) RETURNS float8 "
                    "LANGUAGE plpgsql AS $f$ "
                    "DECLARE timed_row record; timed_from timestamptz := clock_timestamp(); BEGIN "
                    "FOR timed_row IN {} LOOP END LOOP; RETURN extract(epoch FROM "
                    "clock_timestamp() - timed_from); END $f$",
                    fmt::join(types_, ", "), sql));
    connection.run("SET plan_cache_mode = force_custom_plan");
    time_from(connection, 0, seconds_ / 8);
    const Timings custom = time_from(connection, 0, seconds_ / 4);
    connection.run("SET plan_cache_mode = force_generic_plan");
    time_from(connection, 0, 0);
    if (speed_up(time_from(connection, 0, seconds_ / 4), custom) > 1) {
      connection.run("SET plan_cache_mode = force_custom_plan");
    }
    Timings timings = time_from(connection, count_, seconds_);
    connection.run("RESET plan_cache_mode");
    return timings;
  }

 private:
  // Takes requests in growing lots while the allowance lasts.
  Timings time_from(Connection& connection, std::size_t first, double allowance) const {
    Timings timings;
    do {
      const Result lot = connection.run(
          fmt::format("SELECT timed({}) FROM requests WHERE n >= {} ORDER BY n LIMIT {}",
                      fmt::join(columns_, ", "), first + timings.size(),
                      std::min(count_ - timings.size(), 4 + timings.size() / 2)));
      for (int i = 0; i < lot.rows(); ++i) timings.add(lot.real(i));
    } while (timings.size() < count_ && timings.total() < allowance);
    return timings;
  }

  std::size_t count_;
  double seconds_;
  std::vector<std::string> types_;
  std::vector<std::string> columns_;
  std::vector<std::string> parameters_;
};

// A way to answer the statements with cqap, and how it has fared against plain SQL.
struct Contender {
  explicit Contender(const std::string& name)
      : speed_ups(Target::at_least(20, name + ": speed-up", Target::kGeometricMean)),
        lags(Target::at_most(1, name + ": time as a share of what counts as slower than SQL")) {}

  // Returns the cells for its mean, its worst and its speed-up.
  std::vector<std::string> add(const std::string& statement, const Timings& sql,
                               const Timings& own) {
    speed_ups.add(statement, speed_up(sql, own));
    lags.add(statement, own.shared_with(sql).mean() /
                            (kSlowerFactor * sql.shared_with(own).mean() + kSlowerSeconds));
    return {micros(own.mean()), micros(own.percentile(100)), number(speed_up(sql, own))};
  }

  Target speed_ups;
  Target lags;
};

// Whether the statement's last ORDER BY is its own, and not a subquery's or a window's.
bool is_ordered(const std::string& text) {
  const std::size_t clause = text.rfind("ORDER BY");
  return clause != std::string::npos && std::count(text.begin() + clause, text.end(), '(') ==
                                            std::count(text.begin() + clause, text.end(), ')');
}

std::vector<std::string> race_statement(const Options& options, const NamedStatement& statement,
                                        Contender& typed, Contender& unchanged) {
  Connection plain = connect_to_application(options);
  const StatementRequests requests(plain, statement, options);
  const bool ordered = is_ordered(statement.text);
  plain.run("SELECT cqap_drop('raced', true)");
  const auto right = requests.answers(plain, statement.text, ordered);
  const Timings sql = requests.time(plain, statement.text);

  const Stopwatch stopwatch;
  const Result built = plain.run(
      "SELECT coalesce(stored_bytes + input_bytes, 0) FROM cqap_build('raced', $1, $2::text)",
      {statement.text, options.budget_or("1x")});
  std::vector<std::string> cells{statement.name,          number(stopwatch.seconds()),
                                 megabytes(built.real()), fmt::to_string(sql.size()),
                                 micros(sql.mean()),      micros(sql.percentile(100))};
  const auto enter = [&](Contender& contender, Connection& connection, const std::string& text) {
    if (requests.answers(connection, text, ordered) != right)
      throw std::runtime_error("wrong answers from " + text);
    const auto more = contender.add(statement.name, sql, requests.time(connection, text));
    cells.insert(cells.end(), more.begin(), more.end());
  };
  enter(typed, plain, requests.call_of("raced"));
  Connection rewriting =
      connect_to_application(options, {"session_preload_libraries=cqap", "cqap.rewrite=on"});
  enter(unchanged, rewriting, statement.text);
  // Where an index cannot help, either way is free to run the plain statement.
  cells.emplace_back(rewriting
                         .run("SELECT CASE WHEN reason IS NOT NULL THEN 'neither' "
                              "WHEN EXISTS (SELECT FROM cqap_matches(query) m WHERE m.name = "
                              "i.name AND used) THEN 'both' ELSE 'typed' END "
                              "FROM cqap_indexes i WHERE name = 'raced'")
                         .text());
  plain.run("SELECT cqap_drop('raced')");
  return cells;
}

}  // namespace

void run_application(Run& run) {
  Table table(
      "An application's statements, in the server, µs",
      {"statement", "build, s", "index, MB", "SQL requests", "SQL mean", "worst", "typed mean",
       "worst", "speed-up", "unchanged mean", "worst", "speed-up", "index used by"});
  Contender typed("typed function");
  Contender unchanged("unchanged statement");
  for (const NamedStatement& statement :
       read_statements(run.options().application + "/statements.sql")) {
    if (!run.options().wants_workload(statement.name)) continue;
    run.attempt(statement.name,
                [&] { table.add(race_statement(run.options(), statement, typed, unchanged)); });
  }
  table.print();
  run.report().judge({typed.speed_ups, typed.lags, unchanged.speed_ups, unchanged.lags});
}

}  // namespace cqap::bench
