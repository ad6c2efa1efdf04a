#include "harness/cqap_index.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "harness/in_server.h"
#include "harness/tables.h"

namespace cqap::bench {
namespace {

std::string index_name(const Workload& workload, const std::string& budget) {
  std::string name = workload.name + "_";
  for (const unsigned char c : budget) {
    name += std::isalnum(c) != 0 ? static_cast<char>(std::tolower(c)) : '_';
  }
  return name;
}

std::vector<std::string> with_ours(const Options& options, std::vector<std::string> settings,
                                   double timeout) {
  settings.insert(settings.begin(), options.settings.begin(), options.settings.end());
  settings.push_back(fmt::format("statement_timeout={:.0f}", timeout * 1000));
  settings.emplace_back("enable_memoize=off");  // a repeated request must be answered again
  return settings;
}

}  // namespace

CqapIndex build_index(const Workload& workload, const std::string& budget, const Options& options,
                      const std::vector<std::string>& settings) {
  CqapIndex index{index_name(workload, budget), budget};
  Connection connection(with_ours(options, settings, options.patience), options.server);
  const Result fresh = connection.run(
      "SELECT FROM cqap_indexes WHERE name = $1 AND state = 'ready' AND pending_changes = 0",
      {index.name});
  if (!options.reuse || fresh.rows() == 0) {
    connection.run("SELECT cqap_drop($1, true)", {index.name});
    index.build_bytes = 0;
    const Stopwatch stopwatch;
    connection.run_watched("SELECT cqap_build($1, $2, $3::text)",
                           {index.name, workload.sql(), budget}, index.build_bytes);
    index.build_seconds = stopwatch.seconds();
  }

  const Result row = connection.run(
      "SELECT stored_bytes, input_bytes, work_bound, coalesce(budget_bytes, stored_bytes), "
      "(SELECT coalesce(sum(pg_total_relation_size(t)), 0) FROM unnest(stored_tables) t) "
      "FROM cqap_indexes WHERE name = $1",
      {index.name});
  index.stored_bytes = row.real(0, 0);
  index.input_bytes = row.real(0, 1);
  index.work_bound = row.real(0, 2);
  if (row.integer(0, 0) > row.integer(0, 3) || row.integer(0, 0) != row.integer(0, 4)) {
    throw std::runtime_error(fmt::format("{} reports {} stored bytes, has {} and may have {}",
                                         index.name, row.text(), row.text(0, 4), row.text(0, 3)));
  }
  return index;
}

std::string request_sql(const CqapIndex& index, const Workload& workload) {
  return fmt::format("SELECT {}{}({})", workload.has_one_value() ? "" : "* FROM ", index.name,
                     parameter_list(workload));
}

Client::Client(const CqapIndex& index, const Trial& trial, const Options& options,
               const std::vector<std::string>& settings)
    : index_(index),
      trial_(trial),
      allowance_(options.seconds / 2),
      connection_(with_ours(options, settings, options.patience / 10), options.server) {}

void Client::warm_up() {
  const Result tables = connection_.run(
      "SELECT unnest(stored_tables || input_tables) FROM cqap_indexes WHERE name = $1",
      {index_.name});
  for (int row = 0; row < tables.rows(); ++row) prewarm(connection_, std::string(tables.text(row)));
  time_in_server(trial_.warm_up.slice(0, 1), kUnchecked);  // loads the module
  time_by_doubling(8, trial_.warm_up.size(), 3 * allowance_, [&](auto begin, auto end) {
    return time_in_server(trial_.warm_up.slice(begin, end), kUnchecked);
  });
}

double Client::time_in_server(const Requests& requests, std::int64_t tally) {
  const Workload& workload = trial_.workload;
  const std::string call = for_row(fmt::format("{}({})", index_.name, parameter_list(workload)));
  // The same loop as plain SQL and the peers are timed in.
  const std::string query = workload.has_one_value() ? call : "SELECT * FROM " + call;
  const std::string sql = fmt::format("SELECT sum({}) FROM ({}) r",
                                      tally_sql(query, workload.output), requests.rows_sql());
  return bench::time_in_server(connection_, sql, requests, tally);
}

Timings Client::time_in_server() {
  return time_by_doubling(
      trial_.first_run(), trial_.requests.size(), allowance_, [&](auto begin, auto end) {
        try {
          return time_in_server(trial_.requests.slice(begin, end), trial_.tally(begin, end));
        } catch (const Timeout&) {
          throw;
        } catch (const std::runtime_error&) {
          time_by_client(end);  // names the request at fault, if it can
          throw;
        }
      });
}

Timings Client::time_by_client(std::size_t count) {
  connection_.prepare(request_sql(index_, trial_.workload));
  // After five runs PostgreSQL settles on a generic plan.
  for (std::size_t i = 0; i < 8; ++i) {
    connection_.run_prepared(trial_.warm_up.arguments(i % trial_.warm_up.size()));
  }
  Timings timings;
  for (std::size_t i = 0; i < count; ++i) {
    const Parameters arguments = trial_.requests.arguments(i);
    const Stopwatch stopwatch;
    const Result result = connection_.run_prepared(arguments);
    timings.add(stopwatch.seconds());
    trial_.check(i, Answer::of(result, trial_.workload.output), index_.name);
  }
  return timings;
}

std::vector<Explanation> Client::explain_each(const Requests& requests) {
  const Result result = connection_.run(
      fmt::format("SELECT e->>'path', coalesce(e->>'work', '0'), e->>'reason' FROM "
                  "(SELECT cqap_explain('{}', {}) AS e FROM ({}) r OFFSET 0) explained",
                  index_.name, for_row(parameter_list(trial_.workload)), requests.rows_sql()),
      requests.arrays());
  std::vector<Explanation> explanations;
  double worst_work = 0;
  for (int row = 0; row < result.rows(); ++row) {
    if (result.text(row) == "sql") {
      throw std::runtime_error(fmt::format("plain SQL answered: {}", result.text(row, 2)));
    }
    explanations.push_back({std::string(result.text(row)), result.real(row, 1)});
    worst_work = std::max(worst_work, explanations.back().work);
  }
  if (worst_work > index_.work_bound &&
      connection_.run("SELECT pending_changes = 0 FROM cqap_indexes WHERE name = $1", {index_.name})
          .boolean()) {
    throw std::runtime_error(fmt::format("{} did {} work on a request, above its bound of {}",
                                         index_.name, worst_work, index_.work_bound));
  }
  return explanations;
}

Paths Client::explain(const Requests& requests) {
  const std::vector<Explanation> explanations = explain_each(requests);
  Paths paths;
  for (std::size_t i = 0; i < explanations.size(); ++i) {
    paths.shares[explanations[i].path] += 1 / static_cast<double>(explanations.size());
    if (explanations[i].work <= paths.worst_work) continue;
    paths.worst_work = explanations[i].work;
    paths.worst_request = i;
  }
  return paths;
}

Measurement measure(const CqapIndex& index, const Trial& trial, const Options& options,
                    const std::vector<std::string>& settings) {
  Client client(index, trial, options, settings);
  client.warm_up();
  Measurement measurement;
  measurement.in_server = client.time_in_server();
  measurement.client = client.time_by_client(measurement.in_server.size());
  measurement.paths = client.explain(trial.requests.slice(0, measurement.in_server.size()));
  return measurement;
}

}  // namespace cqap::bench
