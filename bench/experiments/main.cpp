#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

// Needs no extension, and takes no time that matters, so it can run on a busy machine.
void load_tables(Run& run) {
  for (const char* table : {"wiki", "slashdot", "cnr", "census", "wordnet", "retail", "classes",
                            "layers", "cnr10", "cnr32"}) {
    if (run.options().wants_workload(table)) run.attempt(table, [&] { run.provide(table); });
  }
}

struct Experiment {
  const char* name;
  void (*run)(Run&);
  double box;   // seconds, after which it starts no further workload
  double pace;  // its share of --seconds
  const char* purpose;
};

// Those from `pending` on come last, as they leave the indexes of the others out of date.
constexpr std::array kExperiments{
    Experiment{"load", load_tables, 600, 1,
               "only loads the tables, or those that --workload names"},
    Experiment{"standard", run_standard, 360, 1, "16 queries under 2 mixes, and their builds"},
    Experiment{"small", run_small, 120, 0.5,
               "keys with few rows, where plain SQL is at its quickest"},
    Experiment{"peers", run_peers, 240, 0.5,
               "two sets, against GIN on arrays and pg_roaringbitmap"},
    Experiment{"versus", run_versus, 400, 1, "the standard workloads against the --other servers"},
    Experiment{"connections", run_connections, 150, 1,
               "the first 1,000 requests; the memory that is kept"},
    Experiment{"cold", run_cold, 150, 0.3, "a connection's first request; cqap.cache_size = 0"},
    Experiment{"clients", run_clients, 150, 0.2, "two clients against one"},
    Experiment{"overhead", run_overhead, 120, 1, "cqap.rewrite on statements that use no index"},
    Experiment{"space", run_space, 150, 1, "budgets 0, 1x and 10x, SQL, the full view, the floor"},
    Experiment{"budgets", run_budgets, 150, 1, "stored_bytes and the share that one probe settles"},
    Experiment{"bound", run_bound, 120, 1, "work_bound against the worst work and time seen"},
    Experiment{"hardest", run_hardest, 400, 1, "work_bound against a search for hard requests"},
    Experiment{"batch", run_batch, 120, 0.5, "batches against single requests; a million at once"},
    Experiment{"large", run_large, 150, 1, "8 sets and 5 hops"},
    Experiment{"beyond", run_beyond, 120, 2, "a union, two counts and a LIMIT"},
    Experiment{"advise", run_advise, 120, 0.3, "cqap_advise against real builds"},
    Experiment{"curves", run_curves, 120, 1, "cqap_tradeoff's curves and its time"},
    Experiment{"lahman", run_lahman, 120, 1, "answers on a real schema"},
    Experiment{"application", run_application, 900, 4, "the statements of a music service"},
    Experiment{"writes", run_writes, 120, 1, "what the index costs writers"},
    Experiment{"growth", run_growth, 120, 1, "the disk held after 50 refreshes"},
    Experiment{"scale", run_scale, 400, 2, "32 million rows against 3; two cores against one"},
    Experiment{"capacity", run_capacity, 400, 1, "100 million rows at default settings"},
    Experiment{"pending", run_pending, 240, 0.25, "the standard workloads with changes pending"},
    Experiment{"corrections", run_corrections, 240, 0.5, "requests between hubs, under changes"},
    Experiment{"backlog", run_backlog, 240, 1, "a new connection behind 30,000 changes"},
    Experiment{"steady", run_steady, 900, 1, "WAL and a client's p99 under a steady writer"}};

void print_help() {
  fmt::print(
      "usage: cqap_bench DATA_FOLDER [EXPERIMENT]... [OPTION]...\n\n"
      "Creates, changes and drops tables in the database that libpq's variables name.\n\n"
      "Experiments, or \"all\" (default: standard):\n");
  for (const Experiment& experiment : kExperiments) {
    fmt::print("  {:<12} {}\n", experiment.name, experiment.purpose);
  }
  fmt::print("\n{}", kOptionsHelp);
}

std::vector<Experiment> choose_experiments(std::vector<std::string> names) {
  if (names.empty()) names.emplace_back("standard");
  std::vector<Experiment> chosen;
  for (const std::string& name : names) {
    const std::size_t before = chosen.size();
    std::copy_if(kExperiments.begin(), kExperiments.end(), std::back_inserter(chosen),
                 [&](const Experiment& each) { return name == "all" || name == each.name; });
    if (chosen.size() == before) throw std::invalid_argument("there is no experiment " + name);
  }
  return chosen;
}

// Returns whether it found no fault. A missed target is none.
bool run_experiments(const Options& options) {
  const std::vector<Experiment> experiments = choose_experiments(options.experiments);
  Run run(options);
  for (const Experiment& experiment : experiments) {
    if (experiment.run != load_tables) run.connection().run("CREATE EXTENSION IF NOT EXISTS cqap");
    fmt::print(stderr, "{}\n", experiment.name);
    const Stopwatch stopwatch;
    run.begin_experiment(experiment.box, experiment.pace);
    experiment.run(run);
    fmt::print(stderr, "{} took {:.0f} s\n", experiment.name, stopwatch.seconds());
  }
  if (!run.did_anything()) throw std::invalid_argument("no workload has such a name and mix");
  run.report().print();
  return !run.report().has_faults();
}

}  // namespace
}  // namespace cqap::bench

int main(int argc, char** argv) {
  using namespace cqap::bench;
  try {
    const Options options = parse_options({argv + 1, argv + argc});
    if (!options.help) return run_experiments(options) ? 0 : 1;
    print_help();
    return 0;
  } catch (const std::invalid_argument& error) {
    std::fprintf(stderr, "cqap_bench: %s; see --help\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "cqap_bench: %s\n", error.what());
    return 1;
  }
}
