#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/twins.h"

namespace cqap::bench {
namespace {

// The seconds that the same writes took without and with the cqap index.
struct WriteTimes {
  double plain = 0;
  double indexed = 0;
};

double insert_singly(Connection& connection, const std::string& table, const Requests& rows) {
  connection.prepare("INSERT INTO " + table + " VALUES ($1, $2)");
  const Stopwatch stopwatch;
  for (std::size_t i = 0; i < rows.size(); ++i) connection.run_prepared(rows.arguments(i));
  return stopwatch.seconds();
}

double insert_in_bulk(Connection& connection, const std::string& table, const Requests& rows) {
  std::string lines;
  for (std::size_t i = 0; i < rows.size(); ++i)
    lines += fmt::format("{}\n", fmt::join(rows[i], "\t"));
  const Stopwatch stopwatch;
  connection.copy_in(table, lines);
  return stopwatch.seconds();
}

// The tables take turns, so that a change in the machine's speed touches both.
WriteTimes time_writes(Twins& twins, decltype(insert_singly) insert, int turns, std::size_t count) {
  WriteTimes times;
  for (int turn = 0; turn < turns; ++turn) {
    const Requests rows = twins.draw(count);
    times.plain += insert(twins.connection(), twins.plain().table, rows);
    times.indexed += insert(twins.connection(), twins.indexed().table, rows);
  }
  twins.check();
  return times;
}

// In a transaction that is rolled back, inserts each row and then asks about a path through it.
// Returns the number of paths found and the seconds taken.
std::pair<std::int64_t, double> alternate(Connection& connection, const std::string& table,
                                          const std::string& question, const Requests& rows) {
  connection.run(
      fmt::format("BEGIN; CREATE FUNCTION pg_temp.alternate(integer[], integer[]) RETURNS bigint "
                  "LANGUAGE plpgsql AS $body$ DECLARE r record; tally bigint := 0; BEGIN "
                  "FOR r IN SELECT a1, a2 AS middle, lag(a2) OVER () AS a2 FROM ({}) pairs LOOP "
                  "INSERT INTO {} VALUES (r.a1, r.middle); tally := tally + ({})::integer; "
                  "END LOOP; RETURN tally; END $body$",
                  rows.rows_sql(), table, for_row(question)));
  const Stopwatch stopwatch;
  const Result tally = connection.run("SELECT pg_temp.alternate($1, $2)", rows.arrays());
  const double seconds = stopwatch.seconds();
  connection.run("ROLLBACK");
  return {tally.integer(), seconds};
}

WriteTimes time_alternation(Twins& twins, std::size_t count) {
  const Requests rows = twins.draw(count);
  const auto [right, plain] =
      alternate(twins.connection(), twins.plain().table, twins.plain().sql(), rows);
  const auto [given, indexed] =
      alternate(twins.connection(), twins.indexed().table, twins.index_name() + "($1, $2)", rows);
  if (given != right) {
    throw std::runtime_error(fmt::format("{} paths found between writes, not {}", given, right));
  }
  return {plain, indexed};
}

// One statement that makes a request for each row that it inserts elsewhere, and so queues a check
// of a foreign key for each. An earlier write to the source must not make requests walk that queue.
double time_requests_in_a_write(Twins& twins, const Requests& rows, bool after_a_write) {
  Connection& connection = twins.connection();
  connection.run(
      "BEGIN; CREATE TEMPORARY TABLE parent (id integer PRIMARY KEY); INSERT INTO parent VALUES "
      "(1);"
      "CREATE TEMPORARY TABLE found (id integer REFERENCES parent, answer boolean)");
  if (after_a_write) connection.run("INSERT INTO " + twins.indexed().table + " VALUES (0, 0)");
  const Stopwatch stopwatch;
  connection.run(fmt::format("INSERT INTO found SELECT 1, {}(a1, a2) FROM ({}) r",
                             twins.index_name(), rows.rows_sql()),
                 rows.arrays());
  const double seconds = stopwatch.seconds();
  connection.run("ROLLBACK");
  return seconds;
}

}  // namespace

void run_writes(Run& run) {
  Table table("Writes beside a table with no cqap index",
              {"writes", "rows", "plain, s", "with cqap, s", "ratio", "state after"});
  Target linear = Target::at_most(1.5, "time for each write and request, of 10,000 over of 2,500");
  Target single = Target::at_least(90, "per cent of the rate of single-row inserts that is kept");
  Target queued = Target::at_most(1.5, "40,000 requests in a write, after another write over not");
  Target bulk = Target::at_most(2, "slow-down of a bulk load");
  run.for_each(
      run.usually({path_exists("wiki", 2), path_exists("slashdot", 2)}, {"slashdot_hops2"}),
      [&](const Workload& workload) {
        Twins twins(run, workload.table);
        const auto add = [&](const char* what, std::size_t rows, const WriteTimes& times) {
          const Result state = twins.connection().run(
              "SELECT state FROM cqap_indexes WHERE name = $1", {twins.index_name()});
          table.add({what, fmt::to_string(rows), number(times.plain), number(times.indexed),
                     number(times.indexed / times.plain), std::string(state.text())});
          return times;
        };
        const WriteTimes few = add("between requests", 2'500, time_alternation(twins, 2'500));
        const WriteTimes many = add("between requests", 10'000, time_alternation(twins, 10'000));
        linear.add(workload.name, many.indexed / few.indexed / 4);
        const Requests pairs = twins.draw(40'000);
        const double after_a_write = time_requests_in_a_write(twins, pairs, true);
        queued.add(workload.name, after_a_write / time_requests_in_a_write(twins, pairs, false));

        const WriteTimes singly =
            add("one a transaction", 10'000, time_writes(twins, insert_singly, 20, 500));
        single.add(workload.name, 100 * singly.plain / singly.indexed);
        // The larger load may overflow the log, which makes the rest of it cheap.
        for (const std::size_t rows : {10'000, 500'000}) {
          twins.refresh();
          const WriteTimes load = add("COPY", rows, time_writes(twins, insert_in_bulk, 1, rows));
          bulk.add(fmt::format("{} rows", rows), load.indexed / load.plain);
        }
        twins.drop();
      });
  table.print();
  run.report().judge({linear, queued, single, bulk});
}

}  // namespace cqap::bench
