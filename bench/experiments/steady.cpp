// Indexes that are written to while the background worker keeps them up.

#include <fmt/format.h>

#include <chrono>
#include <future>
#include <set>
#include <thread>

#include "experiments/experiments.h"
#include "harness/writer.h"

namespace cqap::bench {
namespace {

constexpr double kChangesPerSecond = 2'000;

std::vector<Workload> three_hops() {
  return {path_exists("wiki", 3), path_exists("cnr", 3), path_exists("cnr10", 3)};
}

Requests draw_traffic(Run& run, const Workload& workload) {
  Random random(run.options().seed + 1);
  return draw_requests(workload, run.edges(workload.table), Mix::kTraffic, 1 << 16, random);
}

std::vector<std::string> with_worker(const Options& options) {
  std::vector<std::string> settings = options.settings;
  settings.emplace_back("cqap.auto_refresh=on");
  return settings;
}

// Watches an index from a connection of its own. Throws at a wrong answer or an overdrawn budget.
class Observer {
 public:
  Observer(const CqapIndex& index, const Workload& workload, const Requests& requests)
      : index_(index), workload_(workload), requests_(requests) {}

  void look() {
    const Result row = connection_.run(
        "SELECT state = 'ready' AND reason IS NULL, stored_bytes > budget_bytes IS TRUE, built_at, "
        "pending_changes FROM cqap_indexes WHERE name = $1",
        {index_.name});
    if (row.boolean(0, 1)) throw std::runtime_error("the index is over its budget");
    if (!row.boolean(0, 0)) ++times_not_ready_;
    builds_.emplace(row.text(0, 2));
    pending_ = row.integer(0, 3);
    compare_next_answer();
  }

  // Looks again, until some more answers have been compared.
  void finish() {
    look();
    const int before = compared_;
    for (int i = 0; i < 50; ++i) compare_next_answer();
    if (compared_ == before) throw std::runtime_error("plain SQL answered nothing in time");
  }

  int times_not_ready() const { return times_not_ready_; }
  std::size_t rebuilds() const { return builds_.size() - 1; }
  std::int64_t pending() const { return pending_; }

 private:
  // Plain SQL is cut off soon, or it would take a core from what is being timed.
  void compare_next_answer() {
    const Parameters arguments = requests_.arguments(next_++ % requests_.size());
    connection_.set_timeout(0.05);
    try {
      const std::string agree =
          fmt::format("SELECT ({}) = ({})", request_sql(index_, workload_), workload_.sql());
      if (!connection_.run(agree, arguments).boolean())
        throw std::runtime_error(fmt::format("wrong answer to ({})", fmt::join(arguments, ", ")));
      ++compared_;
    } catch (const Timeout&) {
      // Another request will do.
    }
    connection_.set_timeout(0);
  }

  const CqapIndex& index_;
  const Workload& workload_;
  const Requests& requests_;
  Connection connection_;
  std::set<std::string, std::less<>> builds_;
  std::size_t next_ = 0;
  int compared_ = 0;
  int times_not_ready_ = 0;
  std::int64_t pending_ = 0;
};

// The times of a client's requests, one after another, for as long as `meanwhile` runs. The
// observer looks once a second.
Timings time_requests_during(Connection& client, const Requests& requests, Observer& observer,
                             const std::function<void()>& meanwhile) {
  const std::shared_future<void> running = std::async(std::launch::async, meanwhile);
  const auto ends_within = [running](std::chrono::seconds wait) {
    return running.wait_for(wait) == std::future_status::ready;
  };
  std::future<void> watching = std::async(std::launch::async, [&, ends_within] {
    while (!ends_within(std::chrono::seconds(1))) observer.look();
  });
  Timings timings;
  while (!ends_within({})) {
    const Parameters arguments = requests.arguments(timings.size() % requests.size());
    const Stopwatch stopwatch;
    client.run_prepared(arguments);
    timings.add(stopwatch.seconds());
  }
  running.get();
  watching.get();
  return timings;
}

double wal_position(Connection& connection) {
  return connection.run("SELECT pg_current_wal_insert_lsn() - '0/0'").real();
}

// A short run on a large table ends before its next rebuild. This is the part of that rebuild's WAL
// which the pending changes have brought nearer, as one is due at a fifth of the rows.
double wal_owed(const CqapIndex& index, std::int64_t pending, std::size_t rows) {
  return (index.stored_bytes + index.input_bytes) * static_cast<double>(pending) /
         (static_cast<double>(rows) / 5);
}

// The median time of a new connection's first request.
double time_first_requests(const std::string& sql, const Requests& requests,
                           const Options& options) {
  Timings timings;
  for (std::size_t i = 0; i < 15; ++i) {
    Connection connection(options.settings);
    const Parameters arguments = requests.arguments(i);
    const Stopwatch stopwatch;
    connection.run(sql, arguments);
    timings.add(stopwatch.seconds());
  }
  return timings.percentile(50);
}

void sleep_for(double seconds) {
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

}  // namespace

void run_steady(Run& run) {
  const Options& options = run.options();
  Table table("Under 2,000 changes a second",
              {"workload", "changes", "a second", "rebuilds", "WAL a change, B", "and owed, B",
               "p99 still, µs", "p99, µs", "longest, µs"});
  Target ready = Target::at_most(0, "looks, one a second, that found the index not ready");
  Target pace = Target::at_least(0.99 * kChangesPerSecond, "changes that were made in a second");
  Target wal = Target::at_most(600, "bytes of WAL that the index adds to a change");
  Target tail = Target::at_most(2, "a client's p99 under writes over that on the still table");
  run.for_each(run.usually(three_hops(), {"cnr_hops3"}), [&](const Workload& workload) {
    const CqapIndex index =
        run.index(workload, options.budget_or("1x"), {"cqap.max_build_memory=2GB"});
    const Requests requests = draw_traffic(run, workload);
    Writer writer(run, workload.table,
                  static_cast<std::size_t>(kChangesPerSecond * options.duration));
    Observer observer(index, workload, requests);
    Connection client(with_worker(options));
    client.prepare(request_sql(index, workload));
    const auto rest = [&] { sleep_for(options.duration / 30); };
    time_requests_during(client, requests, observer, rest);  // to warm up
    const Timings still = time_requests_during(client, requests, observer, rest);

    observer.look();
    const double wal_before = wal_position(run.connection());
    double seconds = 0;
    const Timings busy = time_requests_during(client, requests, observer,
                                              [&] { seconds = writer.write(kChangesPerSecond); });
    observer.finish();
    const auto changes = static_cast<double>(writer.changes());
    const double added =
        wal_position(run.connection()) - wal_before - static_cast<double>(writer.own_wal_bytes());
    const double owed = wal_owed(index, observer.pending(), requests.edges().rows());
    table.add({workload.name, fmt::to_string(writer.changes()), number(changes / seconds),
               fmt::to_string(observer.rebuilds()), number(added / changes), number(owed / changes),
               micros(still.percentile(99)), micros(busy.percentile(99)),
               micros(busy.percentile(100))});
    ready.add(workload.name, observer.times_not_ready());
    pace.add(workload.name, changes / seconds);
    wal.add(workload.name, (added + owed) / changes);
    tail.add(workload.name, busy.percentile(99) / still.percentile(99));
  });
  for (const Workload& workload : three_hops()) run.forget(workload.table);
  table.print();
  run.report().judge({ready, pace, wal, tail});
}

void run_backlog(Run& run) {
  constexpr std::size_t kChanges = 30'000;
  constexpr double kGrace = 0.002;
  Table table("A new connection's first request, µs",
              {"workload", "clean", "behind 30,000 changes", "of which pending"});
  Target first = Target::at_most(1.5, "a first request behind changes, less 2 ms, over clean");
  run.for_each(run.usually(three_hops(), {"cnr_hops3"}), [&](const Workload& workload) {
    const CqapIndex index = run.index(workload, run.options().budget_or("1x"));
    const Requests requests = draw_traffic(run, workload);
    const std::string sql = request_sql(index, workload);
    Writer writer(run, workload.table, kChanges);
    time_first_requests(sql, requests, run.options());  // to fill shared buffers
    const double clean = time_first_requests(sql, requests, run.options());
    writer.write(10 * kChangesPerSecond);
    sleep_for(5);
    const double behind = time_first_requests(sql, requests, run.options());
    Observer observer(index, workload, requests);
    observer.finish();
    if (observer.times_not_ready() > 0) throw std::runtime_error("plain SQL answered");
    table.add({workload.name, micros(clean), micros(behind), fmt::to_string(observer.pending())});
    first.add(workload.name, (behind - kGrace) / clean);
  });
  for (const Workload& workload : three_hops()) run.forget(workload.table);
  table.print();
  run.report().judge({first});
}

}  // namespace cqap::bench
