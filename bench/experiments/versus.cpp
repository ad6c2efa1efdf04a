#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

// The servers take turns at so many parts of the requests, so that a change in the machine's speed
// meets them all.
constexpr std::size_t kTurns = 8;

// The seconds that each server took for each turn, this run's own server first.
std::vector<Timings> take_turns(Run& run, const Trial& trial) {
  const std::string budget = run.options().budget_or("1x");
  std::deque<Client> clients;
  clients.emplace_back(run.index(trial.workload, budget), trial, run.options());
  for (Run& other : run.others()) {
    clients.emplace_back(other.index(trial.workload, budget), trial, other.options());
  }
  for (Client& client : clients) {
    client.warm_up();
    client.explain(trial.warm_up.slice(0, 1));  // plain SQL must not answer in the index's place
  }

  std::vector<Timings> turns(clients.size());
  const std::size_t count = trial.requests.size();
  for (std::size_t turn = 0; turn < std::min(kTurns, count); ++turn) {
    const std::size_t begin = count * turn / std::min(kTurns, count);
    const std::size_t end = count * (turn + 1) / std::min(kTurns, count);
    for (std::size_t i = 0; i < clients.size(); ++i) {
      turns[i].add(
          clients[i].time_in_server(trial.requests.slice(begin, end), trial.tally(begin, end)));
    }
  }
  return turns;
}

// A turn can last under a millisecond, so that one interruption would decide a ratio of sums.
double median_ratio(const Timings& dividends, const Timings& divisors) {
  std::vector<double> ratios;
  ratios.reserve(dividends.size());
  for (std::size_t i = 0; i < dividends.size(); ++i) ratios.push_back(dividends[i] / divisors[i]);
  std::sort(ratios.begin(), ratios.end());
  return (ratios[(ratios.size() - 1) / 2] + ratios[ratios.size() / 2]) / 2;
}

// What is asked of our speed over that of another server, by how the two differ.
std::vector<Target> speed_targets(const Versions& ours, const Versions& theirs) {
  const std::string measure = "speed of " + ours.text() + " over " + theirs.text();
  if (ours.cqap != theirs.cqap) {
    return {Target::at_least(1.6, measure, Target::kGeometricMean), Target::at_least(1, measure)};
  }
  // A newer PostgreSQL may take a fifth longer than an older one.
  if (ours.postgresql < theirs.postgresql) return {Target::at_most(1.2, measure)};
  return {Target::at_least(0.83, measure)};
}

}  // namespace

void run_versus(Run& run) {
  if (run.others().empty()) {
    fmt::print("\n\"versus\" has nothing to compare with: --other names no server.\n");
    return;
  }
  const Versions ours = run.versions();
  std::vector<std::string> header{"workload", "requests", ours.text()};
  std::vector<std::vector<Target>> targets;
  for (Run& other : run.others()) {
    header.insert(header.end(), {other.versions().text(), "ratio"});
    targets.push_back(speed_targets(ours, other.versions()));
  }
  Table table("Against other builds: in-server time, mean µs", header);
  run.for_each_untimed(standard_workloads(), [&](const Trial& trial) {
    const std::vector<Timings> turns = take_turns(run, trial);
    const auto count = static_cast<double>(trial.requests.size());
    std::vector<std::string> row{label(trial), fmt::to_string(trial.requests.size()),
                                 micros(turns[0].total() / count)};
    for (std::size_t i = 1; i < turns.size(); ++i) {
      const double ratio = median_ratio(turns[i], turns[0]);
      row.insert(row.end(), {micros(turns[i].total() / count), number(ratio)});
      for (Target& target : targets[i - 1]) target.add(label(trial), ratio);
    }
    table.add(row);
  });
  table.print();
  for (const std::vector<Target>& of_one_server : targets) run.report().judge(of_one_server);
}

}  // namespace cqap::bench
