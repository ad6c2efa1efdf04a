#pragma once

#include <fstream>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "harness/connection.h"
#include "harness/cqap_index.h"
#include "harness/edges.h"
#include "harness/options.h"
#include "harness/report.h"
#include "harness/tables.h"
#include "harness/trial.h"

namespace cqap::bench {

struct Versions {
  std::string cqap;
  std::string postgresql;

  std::string text() const { return "cqap " + cqap + " on " + postgresql; }
};

// One run of the program. What several experiments need is made once, on first use.
class Run {
 public:
  explicit Run(Options options);

  // Starts an experiment that has `box` seconds, and the share `pace` of the usual allowances.
  void begin_experiment(double box, double pace);

  const Options& options() const { return options_; }
  Report& report() { return report_; }
  // Plain SQL's connection. It lasts, so that plain SQL is timed in a warm backend.
  Connection& connection();

  // One for each server that --other names. They have tables and indexes of their own.
  std::vector<Run>& others() { return others_; }
  // Creates the extension if need be. Its version, and PostgreSQL's major version.
  Versions versions();

  void provide(const std::string& table);
  const Edges& edges(const std::string& table);
  double btree_seconds(const std::string& table);
  const Trial& trial(const Workload& workload, Mix mix);
  // A trial without plain SQL, which keeps all its requests however slow they are.
  const Trial& untimed_trial(const Workload& workload, Mix mix);
  const CqapIndex& index(const Workload& workload, const std::string& budget,
                         const std::vector<std::string>& settings = {});
  const Measurement& measurement(const Trial& trial, const CqapIndex& index);

  // Commits more changes to a table. Its indexes stay, and its trials are drawn anew.
  void change(const std::string& table, std::size_t count);
  // Lets go of all that was made for a table. Its next use undoes any changes.
  void forget(const std::string& table) { tables_.erase(table); }

  // Each reports what its function throws as a fault, and goes on; once the experiment's time is
  // up it calls nothing. All but the first pass over what the options leave out.
  void attempt(const std::string& label, const std::function<void()>& work);
  void for_each(const std::vector<Workload>& workloads,
                const std::function<void(const Workload&)>& use);
  void for_each(const std::vector<Workload>& workloads,
                const std::function<void(const Trial&)>& use,
                const std::vector<Mix>& mixes = {Mix::kTraffic, Mix::kHubs});
  void for_each_untimed(const std::vector<Workload>& workloads,
                        const std::function<void(const Trial&)>& use,
                        const std::vector<Mix>& mixes = {Mix::kTraffic, Mix::kHubs});
  // For an experiment that has no time for all: those named, unless the options choose.
  std::vector<Workload> usually(std::vector<Workload> workloads,
                                const std::vector<std::string>& names) const;
  // Whether the options left anything in.
  bool did_anything() const { return did_anything_; }

  // Adds a line to one of the files that bench/plot reads, if the options ask for them.
  void add_point(const std::string& file, const std::vector<std::string>& cells);

 private:
  struct TableState {
    bool provided = false;
    std::size_t changes = 0;
    std::optional<Edges> edges;
    std::optional<double> btree_seconds;
    std::map<std::string, Trial> trials;
    std::map<std::string, std::optional<CqapIndex>> indexes;  // none after a failure
    std::map<std::string, Measurement> measurements;
  };

  Baseline baseline(const Trial& trial);
  void for_each_mix(const std::vector<Workload>& workloads, const std::vector<Mix>& mixes,
                    const std::function<void(const Workload&, Mix)>& use);

  Options options_;
  const double seconds_;  // as the user gave them
  Report report_;
  Stopwatch experiment_;
  double box_ = 0;
  std::optional<Connection> connection_;
  std::map<std::string, TableState> tables_;
  std::map<std::string, std::ofstream> points_;
  std::vector<Run> others_;
  bool did_anything_ = false;
};

}  // namespace cqap::bench
