#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/comparison.h"

namespace cqap::bench {

void run_small(Run& run) {
  Comparison comparison("Keys drawn evenly");
  Target gain = Target::at_least(4, "in-server speed-up on keys with few rows");
  const auto compare = [&](const Trial& trial) {
    const CqapIndex& index = run.index(trial.workload, run.options().budget_or("1x"));
    gain.add(label(trial), comparison.add(label(trial), trial, run.measurement(trial, index)));
  };
  run.for_each(run.usually(standard_workloads(), {"slashdot_hops2", "slashdot_both", "cnr_hops2",
                                                  "cnr_both", "wordnet_meet2", "wordnet_list2"}),
               compare, {Mix::kEven});
  comparison.print();
  run.report().judge({gain});
}

}  // namespace cqap::bench
