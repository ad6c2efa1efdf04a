#pragma once

#include "harness/run.h"

namespace cqap::bench {

// Each prints its tables, and leaves its targets and faults in the run's report. main.cpp says
// what each is for.
void run_standard(Run& run);
void run_small(Run& run);
void run_peers(Run& run);
void run_versus(Run& run);
void run_connections(Run& run);
void run_cold(Run& run);
void run_clients(Run& run);
void run_overhead(Run& run);
void run_space(Run& run);
void run_budgets(Run& run);
void run_bound(Run& run);
void run_hardest(Run& run);
void run_batch(Run& run);
void run_large(Run& run);
void run_beyond(Run& run);
void run_advise(Run& run);
void run_curves(Run& run);
void run_lahman(Run& run);
void run_application(Run& run);
void run_writes(Run& run);
void run_growth(Run& run);
void run_backlog(Run& run);
void run_steady(Run& run);
void run_pending(Run& run);
void run_corrections(Run& run);
void run_scale(Run& run);
void run_capacity(Run& run);

}  // namespace cqap::bench
