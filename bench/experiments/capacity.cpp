#include <fmt/format.h>

#include "experiments/experiments.h"
#include "harness/in_server.h"

namespace cqap::bench {
namespace {

// The copies are not linked, so each must answer as the original does. That spares plain SQL its
// B-trees, and the floor its arrays. Returns the mean in-server time.
double check_last_copy(Run& run, const CqapIndex& index, const Trial& original) {
  constexpr int kLastCopy = 31;
  const std::int64_t shift = kLastCopy * copy_stride(run.connection(), original.workload.table);
  const Requests& requests = original.requests;
  const std::string arguments = fmt::format("r.a1 + {0}, r.a2 + {0}", shift);
  Connection connection(run.options().settings);
  const Result path = connection.run("SELECT cqap_explain($1, $2::integer, $2::integer) ->> 'path'",
                                     {index.name, fmt::to_string(shift)});
  if (path.text() == "sql") throw std::runtime_error("plain SQL answered");
  const std::string sql = fmt::format("SELECT sum({}({})::integer) FROM ({}) r", index.name,
                                      arguments, requests.rows_sql());
  return time_in_server(connection, sql, requests, original.tally(0, requests.size())) /
         static_cast<double>(requests.size());
}

}  // namespace

void run_capacity(Run& run) {
  Table table(
      "A build at default settings on 32 copies of cnr",
      {"workload", "rows", "seconds", "memory, MB", "stored, MB", "input, MB", "request, µs"});
  Target built = Target::at_least(100, "millions of rows built at default settings");
  run.for_each({path_exists("cnr32", 3)}, [&](const Workload& workload) {
    provide_table(run.connection(), workload.table, run.options().data_folder);
    Options patient = run.options();
    patient.patience *= 10;
    const CqapIndex index = build_index(workload, patient.budget_or("1x"), patient);
    const double seconds =
        check_last_copy(run, index, run.untimed_trial(path_exists("cnr", 3), Mix::kTraffic));
    const double rows = run.connection().run("SELECT count(*) FROM " + workload.table).real();
    table.add({workload.name, number(rows), number(index.build_seconds),
               megabytes(index.build_bytes), megabytes(index.stored_bytes),
               megabytes(index.input_bytes), micros(seconds)});
    built.add(workload.name, rows / 1e6);
  });
  table.print();
  run.report().judge({built});
}

}  // namespace cqap::bench
