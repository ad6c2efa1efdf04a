#include "pg/build/worker.h"
#include "pg/catalog/watch.h"
#include "pg/fence.h"
#include "pg/plan/planner_hook.h"
#include "pg/plan/scan_path.h"
#include "pg/settings.h"
#include "pg/transaction.h"

extern "C" {

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init();
void _PG_init() {
  cqap::pg::entry([] {
    cqap::pg::connect_interrupts();
    cqap::pg::define_settings();
    cqap::pg::connect_invalidations();
    cqap::pg::connect_transactions();
    cqap::pg::connect_planner();
    cqap::pg::connect_scan_paths();
    cqap::pg::connect_workers();
  });
}
}
