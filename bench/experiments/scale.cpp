#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/comparison.h"

namespace cqap::bench {

void run_scale(Run& run) {
  const std::string budget = run.options().budget_or("1x");
  Table builds(
      "Builds on ten linked copies of cnr",
      {"workload", "seconds", "on one core", "one copy", "memory, MB", "stored, MB", "input, MB"});
  Comparison comparison("Ten linked copies of cnr, and one");
  Target time = Target::at_most(13, "build time of ten copies over one");
  Target cores = Target::at_least(1.5, "speed of a build on two cores over one");
  Target kept = Target::at_least(0.5, "in-server speed-up on ten copies over that on one");
  run.for_each(
      run.usually(graph_workloads("cnr10"), {"cnr10_hops3"}), [&](const Workload& workload) {
        Workload original = workload;
        original.name.replace(0, workload.table.size(), "cnr");
        original.table = "cnr";
        const CqapIndex& small = run.index(original, budget);
        run.provide(workload.table);
        const double one_core =
            build_index(workload, budget, run.options(), {"max_parallel_maintenance_workers=0"})
                .build_seconds;
        const CqapIndex& large = run.index(workload, budget);
        builds.add({workload.name, number(large.build_seconds), number(one_core),
                    number(small.build_seconds), megabytes(large.build_bytes),
                    megabytes(large.stored_bytes), megabytes(large.input_bytes)});
        time.add(workload.name, large.build_seconds / small.build_seconds);
        cores.add(workload.name, one_core / large.build_seconds);

        const auto gain = [&](const Trial& trial, const CqapIndex& index) {
          return comparison.add(label(trial), trial, run.measurement(trial, index));
        };
        run.for_each({workload}, [&](const Trial& trial) {
          const double on_one = gain(run.trial(original, trial.mix), small);
          kept.add(label(trial), gain(trial, large) / on_one);
        });
      });
  run.forget("cnr10");
  builds.print();
  comparison.print();
  run.report().judge({time, cores, kept});
}

}  // namespace cqap::bench
