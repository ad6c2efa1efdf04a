#include <fmt/format.h>

#include <algorithm>

#include "experiments/experiments.h"
#include "harness/in_server.h"

namespace cqap::bench {
namespace {

constexpr std::size_t kFirstRequests = 1000;
constexpr std::size_t kLifetimeRequests = 200'000;

// What a connection costs on one server.
struct ConnectionCost {
  double first_seconds;  // for each of its first requests
  double kept_bytes;
};

// The median over several new connections. The client's clock counts loading the library too.
double time_first_requests(const CqapIndex& index, const Trial& trial, const Options& options) {
  constexpr int kConnections = 5;
  const std::size_t count = std::min(kFirstRequests, trial.requests.size());
  const Requests requests = trial.requests.slice(0, count);
  Timings timings;
  for (int i = 0; i < kConnections; ++i) {
    Client client(index, trial, options);
    const Stopwatch stopwatch;
    client.time_in_server(requests, trial.tally(0, count));
    timings.add(stopwatch.seconds());
  }
  return timings.percentile(50) / static_cast<double>(count);
}

// By how much a new backend grows, as it answers fresh draws in many short statements.
double measure_kept_bytes(const CqapIndex& index, const Trial& trial, const Options& options) {
  Client client(index, trial, options);
  const double before = client.connection().private_bytes();
  Random random(options.seed);
  for (std::size_t done = 0; done < kLifetimeRequests; done += kFirstRequests) {
    client.time_in_server(
        draw_requests(trial.workload, trial.requests.edges(), trial.mix, kFirstRequests, random),
        kUnchecked);
  }
  const double kept = client.connection().private_bytes() - before;
  client.explain(trial.requests.slice(0, 1));  // plain SQL must not answer in the index's place
  return kept;
}

ConnectionCost measure_connection(Run& server, const Trial& trial) {
  const Options& options = server.options();
  const CqapIndex& index = server.index(trial.workload, options.budget_or("1x"));
  Client(index, trial, options).warm_up();  // shared buffers, for the new connections
  return {time_first_requests(index, trial, options), measure_kept_bytes(index, trial, options)};
}

}  // namespace

void run_connections(Run& run) {
  Table table("A connection's first 1,000 requests, and what it keeps after 200,000",
              {"workload", "server", "µs for each", "kept, MB"});
  Target memory = Target::at_most(8, "memory that a connection keeps, MB");
  Target start = Target::at_most(0.4, "time of the first 1,000 requests over the other release's");
  const Versions versions = run.versions();
  const auto compare = [&](const Trial& trial) {
    const auto measure_on = [&](Run& server) {
      const std::string name = server.versions().text();
      const ConnectionCost cost = measure_connection(server, trial);
      table.add({label(trial), name, micros(cost.first_seconds), megabytes(cost.kept_bytes)});
      return cost;
    };
    const ConnectionCost ours = measure_on(run);
    memory.add(label(trial), ours.kept_bytes / kMegabyte);
    for (Run& other : run.others()) {
      if (other.versions().cqap == versions.cqap) continue;
      start.add(label(trial), ours.first_seconds / measure_on(other).first_seconds);
    }
  };
  run.for_each_untimed(
      run.usually(standard_workloads(),
                  {"slashdot_hops3", "slashdot_both", "cnr_hops3", "cnr_hops4", "wordnet_meet3"}),
      compare, {Mix::kTraffic});
  table.print();
  run.report().judge({memory, start});
}

}  // namespace cqap::bench
