#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace cqap::bench {

// The command line. kOptionsHelp says what each means.
struct Options {
  std::string data_folder;
  std::vector<std::string> experiments;
  std::vector<std::string> workloads;  // if none, each experiment has its own
  std::vector<std::string> mixes{"traffic", "hubs", "related", "even"};
  std::vector<std::string> budgets;  // if none, each experiment has its own
  std::vector<std::string> settings;
  std::string server;  // a connection string; empty for the one that libpq's variables name
  std::vector<std::string> other_servers;
  std::string points_folder;
  std::string application = "bench/application";
  double seconds = 0.35;
  double patience = 180;
  double box = 0;  // if 0, each experiment has its own
  double duration = 300;
  double view_rows = 5e6;
  std::size_t requests = 8000;
  std::uint64_t seed = 1;
  bool quick = false;
  bool reuse = false;
  bool strict = false;
  bool help = false;

  bool wants_workload(const std::string& name) const;
  bool wants_mix(const std::string& name) const;
  std::vector<std::string> budgets_or(const std::vector<std::string>& usual) const {
    return budgets.empty() ? usual : budgets;
  }
  std::string budget_or(const std::string& usual) const { return budgets_or({usual}).front(); }
};

extern const char* const kOptionsHelp;

// Throws std::invalid_argument, with a message for the user.
Options parse_options(const std::vector<std::string>& arguments);

}  // namespace cqap::bench
