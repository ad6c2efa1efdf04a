#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/peers.h"

namespace cqap::bench {
namespace {

// The test, the count and the list of what two sets share. The sets are the pages that link to a
// page, the baskets with an item, and the synsets with a word.
std::vector<Workload> two_set_workloads() {
  std::vector<Workload> workloads;
  for (const std::string table : {"cnr", "retail", "wordnet"}) {
    const Column keys = table == "wordnet" ? Column::kSrc : Column::kDst;
    const std::string list = table == "cnr" ? "_both" : "_list2";  // as the standard ones are named
    workloads.push_back({table + "_meet2", table, Shape::kStar, 2, Output::kExists, keys});
    workloads.push_back({table + "_count2", table, Shape::kStar, 2, Output::kCount, keys});
    workloads.push_back({table + list, table, Shape::kStar, 2, Output::kList, keys});
  }
  return workloads;
}

// A peer's in-server time, tuned as plain SQL is, for as many requests as it had time for.
Timings time_peer(Run& run, const Peer& peer, const Trial& trial, double allowance) {
  prewarm(run.connection(), peer.table);
  Timings best;
  for (const std::string& query : peer.queries) {
    Baseline baseline =
        measure_baseline(run.connection(), query, trial.workload.output, trial.requests, allowance);
    for (std::size_t i = 0; peer.lists_numbers && i < baseline.answers.size(); ++i) {
      if (baseline.answers[i]) baseline.answers[i]->hash = trial.answers[i].hash;  // only counted
    }
    trial.check(baseline, peer.table);
    if (best.size() == 0 || baseline.in_server.mean() < best.mean()) best = baseline.in_server;
  }
  return best;
}

// Adds cells for the peer's time and cqap's on the same requests, and returns their ratio.
double race(Run& run, const Peer& peer, const Trial& trial, double allowance,
            std::vector<std::string>& row) {
  const Timings theirs = time_peer(run, peer, trial, allowance);
  Client client(run.index(trial.workload, run.options().budget_or("1x")), trial, run.options());
  client.warm_up();
  const Requests requests = trial.requests.slice(0, theirs.size());
  const double ours = client.time_in_server(requests, trial.tally(0, requests.size()));
  client.explain(requests.slice(0, 1));  // plain SQL must not answer in the index's place
  const double gain = theirs.total() / ours;
  row.insert(row.end(), {fmt::to_string(requests.size()), micros(theirs.mean()),
                         micros(ours / static_cast<double>(requests.size())), number(gain)});
  return gain;
}

}  // namespace

void run_peers(Run& run) {
  // GIN is so far behind that a rough figure will do.
  constexpr double kShareForGin = 0.25;
  const bool with_roaring = has_roaring_bitmaps(run.connection());
  Table table("Two sets: in-server time, mean µs",
              {"workload", "requests", "GIN", "cqap", "speed-up", "requests", "roaring", "cqap",
               "speed-up"});
  Target over_gin = Target::at_least(2, "in-server speed-up over GIN on arrays");
  Target over_roaring = Target::at_least(2, "in-server speed-up over pg_roaringbitmap");
  run.for_each_untimed(two_set_workloads(), [&](const Trial& trial) {
    const Edges& edges = trial.requests.edges();
    const double allowance = run.options().seconds;
    std::vector<std::string> row{label(trial)};
    const Peer gin = gin_on_arrays(run.connection(), trial.workload, edges);
    over_gin.add(label(trial), race(run, gin, trial, kShareForGin * allowance, row));
    if (with_roaring) {
      const Peer roaring = roaring_bitmaps(run.connection(), trial.workload, edges);
      over_roaring.add(label(trial), race(run, roaring, trial, allowance, row));
    }
    table.add(row);
  });
  table.print();
  if (!with_roaring) fmt::print("\nThe server does not have the extension roaringbitmap.\n");
  run.report().judge({over_gin, over_roaring});
}

}  // namespace cqap::bench
