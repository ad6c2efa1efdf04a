#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/comparison.h"

namespace cqap::bench {
namespace {

void measure_builds(Run& run, const std::string& budget) {
  Table table("Builds at " + budget, {"workload", "seconds", "B-trees, s", "memory, MB",
                                      "stored, MB", "input, MB", "B-trees, MB", "work bound"});
  Target seconds = Target::at_most(60, "build time, s");
  Target slowdown = Target::at_most(10, "build time over the two B-trees'");
  Target memory = Target::at_most(2048, "build memory, MB");
  Target input = Target::at_most(1, "input_bytes over the two B-trees' size");
  run.for_each(standard_workloads(), [&](const Workload& workload) {
    const CqapIndex& index = run.index(workload, budget);
    const double btree_seconds = run.btree_seconds(workload.table);
    const double btree_bytes =
        run.connection().run("SELECT pg_indexes_size($1)", {workload.table}).real();
    table.add({workload.name, number(index.build_seconds), number(btree_seconds),
               megabytes(index.build_bytes), megabytes(index.stored_bytes),
               megabytes(index.input_bytes), megabytes(btree_bytes), number(index.work_bound)});
    seconds.add(workload.name, index.build_seconds);
    slowdown.add(workload.name, index.build_seconds / btree_seconds);
    memory.add(workload.name, index.build_bytes / kMegabyte);
    input.add(workload.name, index.input_bytes / btree_bytes);
  });
  table.print();
  run.report().judge({seconds, slowdown, memory, input});
}

void measure_requests(Run& run, const std::string& budget) {
  constexpr double kSlowTail = 10e-3;
  constexpr double kCallCost = 2e-6;
  Comparison comparison("Standard workloads at " + budget);
  Target mean_gain = Target::at_least(50, "in-server speed-up", Target::kGeometricMean);
  Target each_gain = Target::at_least(4, "in-server speed-up");
  Target tail = Target::at_least(100, "client p99 lowered, where plain SQL's is over 10 ms");
  Target near_floor = Target::at_most(1, "EXISTS time over twice the floor plus 2 µs");
  run.for_each(standard_workloads(), [&](const Trial& trial) {
    const Measurement& cqap = run.measurement(trial, run.index(trial.workload, budget));
    const double gain = comparison.add(label(trial), trial, cqap);
    mean_gain.add(label(trial), gain);
    each_gain.add(label(trial), gain);
    if (!trial.workload.has_one_value()) return;
    const double sql_tail = trial.sql.client.percentile(99);
    if (sql_tail > kSlowTail) {
      tail.add(label(trial), sql_tail / cqap.client.shared_with(trial.sql.client).percentile(99));
    }
    const double floor = trial.floor.shared_with(cqap.in_server).mean();
    near_floor.add(label(trial), cqap.in_server.mean() / (2 * floor + kCallCost));
  });
  comparison.print();
  run.report().judge({mean_gain, each_gain, tail, near_floor});
}

}  // namespace

void run_standard(Run& run) {
  const std::string budget = run.options().budget_or("1x");
  measure_builds(run, budget);
  measure_requests(run, budget);
}

}  // namespace cqap::bench
