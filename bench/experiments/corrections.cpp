#include <fmt/format.h>

#include <deque>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

std::vector<Workload> hub_workloads(const std::string& table) {
  return {path_exists(table, 2),
          path_exists(table, 3),
          path_exists(table, 4),
          {table + "_count3", table, Shape::kPath, 3, Output::kCount},
          {table + "_count_both", table, Shape::kStar, 2, Output::kCount, Column::kDst},
          {table + "_first_both", table, Shape::kStar, 2, Output::kFirstRows, Column::kDst}};
}

// A connection that keeps the snapshot from before any change, and so goes on seeing a clean index.
struct CleanReader {
  CleanReader(Run& run, const Workload& workload, const Edges& edges)
      : index(run.index(workload, run.options().budget_or("1x"))),
        trial(draw_trial(workload, edges, Mix::kHubs, run.options())),
        client(index, trial, run.options()) {
    time_floor(trial, run.options());
    settle_answers(trial);
    client.connection().run("BEGIN ISOLATION LEVEL REPEATABLE READ");
    client.warm_up();
  }

  const CqapIndex& index;
  Trial trial;
  Client client;
};

// The same requests, with the answers that they have in the changed table.
Trial restate(const Trial& clean, const Edges& edges) {
  Trial trial{clean.workload, clean.mix, clean.warm_up, Requests(edges, clean.requests[0].size())};
  for (std::size_t i = 0; i < clean.requests.size(); ++i) trial.requests.add(clean.requests[i]);
  settle_answers(trial);
  return trial;
}

struct HubTimes {
  double clean = 0;  // seconds for each request
  double changed = 0;
  double stored_share = 0;
};

// The two connections take turns, so that a change in the machine's speed touches both.
HubTimes time_beside(CleanReader& reader, const Edges& edges, const Options& options) {
  constexpr int kTurns = 7;
  const Trial trial = restate(reader.trial, edges);
  const std::size_t count = trial.requests.size();
  Client client(reader.index, trial, options);
  client.warm_up();
  Timings clean;
  Timings changed;
  for (int turn = 0; turn < kTurns; ++turn) {
    clean.add(reader.client.time_in_server(reader.trial.requests, reader.trial.tally(0, count)));
    changed.add(client.time_in_server(trial.requests, trial.tally(0, count)));
  }
  const auto each = [&](const Timings& t) { return t.percentile(50) / static_cast<double>(count); };
  return {each(clean), each(changed), client.explain(trial.requests).share("stored")};
}

}  // namespace

void run_corrections(Run& run) {
  constexpr double kSlack = 0.5e-6;
  constexpr std::size_t kChanges = 1000;
  Table table("Between hubs, beside the clean index, in-server µs",
              {"workload", "pending", "clean", "changed", "ratio", "stored answers used"});
  Target two = Target::at_most(1.5, "time with two unrelated changes, less 0.5 µs, over clean");
  Target many = Target::at_most(3, "time with 1,000 changes over clean", Target::kGeometricMean);
  for (const std::string name : {"slashdot", "cnr"}) {
    std::vector<Workload> workloads = hub_workloads(name);
    std::erase_if(workloads,
                  [&](const Workload& w) { return !run.options().wants_workload(w.name); });
    if (workloads.empty()) continue;
    run.attempt(name, [&] {
      for (const Workload& w : workloads) run.index(w, run.options().budget_or("1x"));
      const Edges before(run.connection(), name);
      std::deque<CleanReader> readers;
      for (const Workload& workload : workloads) readers.emplace_back(run, workload, before);
      const auto measure_all = [&](const char* pending, Target& target, double slack) {
        const Edges after(run.connection(), name);
        for (CleanReader& reader : readers) {
          const HubTimes times = time_beside(reader, after, run.options());
          const std::string& workload = reader.trial.workload.name;
          table.add({workload, pending, micros(times.clean), micros(times.changed),
                     number(times.changed / times.clean), percent(times.stored_share)});
          target.add(workload, (times.changed - slack) / times.clean);
        }
      };
      change_remote_rows(run.connection(), name);
      measure_all("2", two, kSlack);
      run.change(name, kChanges);
      for (const CleanReader& r : readers)
        run.connection().run("SELECT cqap_fold($1)", {r.index.name});
      measure_all("1,000 more", many, 0);
    });
    run.forget(name);
  }
  table.print();
  run.report().judge({two, many});
}

}  // namespace cqap::bench
