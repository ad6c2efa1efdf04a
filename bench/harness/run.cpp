#include "harness/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <thread>

#include "harness/saved.h"

namespace cqap::bench {
namespace {

// After a backend's crash the server takes a while to accept connections again.
void await_server() {
  for (int tries = 0; tries < 600 && PQping("") == PQPING_REJECT; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

}  // namespace

Run::Run(Options options) : options_(std::move(options)), seconds_(options_.seconds) {
  for (const std::string& server : options_.other_servers) {
    Options theirs = options_;
    theirs.server = server;
    theirs.other_servers.clear();
    others_.emplace_back(std::move(theirs));
  }
}

void Run::begin_experiment(double box, double pace) {
  experiment_ = {};
  box_ = options_.box > 0 ? options_.box : box;
  options_.seconds = seconds_ * pace;
  report_.begin_experiment();
  for (Run& other : others_) other.begin_experiment(box, pace);
}

Connection& Run::connection() {
  if (!connection_) {
    connection_.emplace(std::vector<std::string>(), options_.server);
    connection_->run("CREATE EXTENSION IF NOT EXISTS pageinspect");
  }
  return *connection_;
}

Versions Run::versions() {
  connection().run("CREATE EXTENSION IF NOT EXISTS cqap");
  const Result row = connection().run(
      "SELECT extversion, current_setting('server_version_num')::integer / 10000 "
      "FROM pg_extension WHERE extname = 'cqap'");
  return {std::string(row.text(0, 0)), std::string(row.text(0, 1))};
}

void Run::provide(const std::string& table) {
  if (tables_[table].provided) return;
  provide_table(connection(), table, options_.data_folder);
  prewarm(connection(), table);
  tables_[table].provided = true;
}

const Edges& Run::edges(const std::string& table) {
  provide(table);
  std::optional<Edges>& edges = tables_[table].edges;
  if (!edges) edges.emplace(connection(), table);
  return *edges;
}

double Run::btree_seconds(const std::string& table) {
  if (options_.quick) return saved_seconds(connection(), table);
  provide(table);
  std::optional<double>& seconds = tables_[table].btree_seconds;
  if (!seconds) {
    seconds = time_btrees(connection(), table);
    save_seconds(connection(), table, *seconds);
  }
  return *seconds;
}

Baseline Run::baseline(const Trial& trial) {
  const Workload& workload = trial.workload;
  // All that decides which requests are drawn.
  const std::string key = fmt::format("{} {} {} {}", label(trial), options_.seed, options_.requests,
                                      tables_[workload.table].changes);
  if (options_.quick) return saved_baseline(connection(), key);
  Baseline sql = measure_baseline(connection(), workload.sql(), workload.output, trial.requests,
                                  options_.seconds);
  // A hurried experiment must not replace the steadier figures of the same requests.
  if (options_.seconds >= seconds_ || tables_[workload.table].changes > 0)
    save_baseline(connection(), key, sql);
  return sql;
}

const Trial& Run::trial(const Workload& workload, Mix mix) {
  auto& trials = tables_[workload.table].trials;
  const std::string key = workload.name + name_of(mix);
  if (!trials.contains(key)) {
    Trial trial = draw_trial(workload, edges(workload.table), mix, options_);
    trial.sql = baseline(trial);
    time_floor(trial, options_);
    settle_answers(trial);
    trials.emplace(key, std::move(trial));
  }
  return trials.at(key);
}

const Trial& Run::untimed_trial(const Workload& workload, Mix mix) {
  auto& trials = tables_[workload.table].trials;
  const std::string key = workload.name + name_of(mix) + " untimed";
  if (!trials.contains(key)) {
    Trial trial = draw_trial(workload, edges(workload.table), mix, options_);
    settle_answers(trial);
    trials.emplace(key, std::move(trial));
  }
  return trials.at(key);
}

const CqapIndex& Run::index(const Workload& workload, const std::string& budget,
                            const std::vector<std::string>& settings) {
  provide(workload.table);
  const auto [entry, first] =
      tables_[workload.table].indexes.try_emplace(workload.name + " " + budget);
  if (first) entry->second = build_index(workload, budget, options_, settings);
  if (!entry->second) throw std::runtime_error("its build at " + budget + " failed");
  return *entry->second;
}

const Measurement& Run::measurement(const Trial& trial, const CqapIndex& index) {
  auto& measurements = tables_[trial.workload.table].measurements;
  const std::string key = index.name + name_of(trial.mix);
  if (!measurements.contains(key)) measurements.emplace(key, measure(index, trial, options_));
  return measurements.at(key);
}

void Run::change(const std::string& table, std::size_t count) {
  provide(table);
  TableState& state = tables_[table];
  state.measurements.clear();
  state.trials.clear();
  state.edges.reset();
  state.changes += count;
  change_rows(connection(), table, count);
}

void Run::attempt(const std::string& label, const std::function<void()>& work) {
  did_anything_ = true;
  if (experiment_.seconds() > box_) {
    report_.skip(label);
    return;
  }
  try {
    work();
  } catch (const std::runtime_error& error) {
    report_.fault(label, error.what());
    connection_.reset();  // it may be broken, or within a transaction
    for (Run& other : others_) other.connection_.reset();
    await_server();
  }
}

void Run::for_each(const std::vector<Workload>& workloads,
                   const std::function<void(const Workload&)>& use) {
  for (const Workload& workload : workloads) {
    if (options_.wants_workload(workload.name)) attempt(workload.name, [&] { use(workload); });
  }
}

void Run::for_each(const std::vector<Workload>& workloads,
                   const std::function<void(const Trial&)>& use, const std::vector<Mix>& mixes) {
  for_each_mix(workloads, mixes,
               [&](const Workload& workload, Mix mix) { use(trial(workload, mix)); });
}

void Run::for_each_untimed(const std::vector<Workload>& workloads,
                           const std::function<void(const Trial&)>& use,
                           const std::vector<Mix>& mixes) {
  for_each_mix(workloads, mixes,
               [&](const Workload& workload, Mix mix) { use(untimed_trial(workload, mix)); });
}

void Run::for_each_mix(const std::vector<Workload>& workloads, const std::vector<Mix>& mixes,
                       const std::function<void(const Workload&, Mix)>& use) {
  for (const Workload& workload : workloads) {
    for (const Mix mix : mixes) {
      if (!options_.wants_workload(workload.name) || !options_.wants_mix(name_of(mix))) continue;
      attempt(workload.name + " " + name_of(mix), [&] { use(workload, mix); });
    }
  }
}

std::vector<Workload> Run::usually(std::vector<Workload> workloads,
                                   const std::vector<std::string>& names) const {
  if (!options_.workloads.empty()) return workloads;
  std::erase_if(workloads, [&](const Workload& workload) {
    return std::find(names.begin(), names.end(), workload.name) == names.end();
  });
  return workloads;
}

void Run::add_point(const std::string& file, const std::vector<std::string>& cells) {
  if (options_.points_folder.empty()) return;
  const std::string path = options_.points_folder + "/" + file;
  std::filesystem::create_directories(options_.points_folder);
  std::ofstream& points = points_.try_emplace(file, path).first->second;
  points << fmt::format("{}\n", fmt::join(cells, "\t")) << std::flush;
  if (!points) throw std::runtime_error("cannot write " + path);
}

}  // namespace cqap::bench
