#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "harness/connection.h"
#include "harness/options.h"
#include "harness/timings.h"
#include "harness/trial.h"

namespace cqap::bench {

// An index in the server.
struct CqapIndex {
  std::string name;
  std::string budget;
  double stored_bytes = 0;
  double input_bytes = 0;
  double work_bound = 0;
  // Unknown if an earlier run's index was reused.
  double build_seconds = kUnknown;
  double build_bytes = kUnknown;  // the peak of the backend's private memory
};

// Builds in a new connection with these settings. Throws if the index oversteps its budget.
CqapIndex build_index(const Workload& workload, const std::string& budget, const Options& options,
                      const std::vector<std::string>& settings = {});

// The statement of one request.
std::string request_sql(const CqapIndex& index, const Workload& workload);

// What cqap_explain says of one request.
struct Explanation {
  std::string path;
  double work = 0;
};

// What it says of several.
struct Paths {
  std::map<std::string, double> shares;
  double worst_work = 0;
  std::size_t worst_request = 0;

  double share(const std::string& path) const {
    return shares.contains(path) ? shares.at(path) : 0;
  }
};

// A connection that puts a trial's requests to an index. Both must outlive it.
class Client {
 public:
  Client(const CqapIndex& index, const Trial& trial, const Options& options,
         const std::vector<std::string>& settings = {});

  Connection& connection() { return connection_; }

  // Prewarms the index as plain SQL's B-trees are, and fills the backend's cache by other draws.
  void warm_up();
  // Each of these checks what it is answered.
  double time_in_server(const Requests& requests, std::int64_t tally);
  Timings time_in_server();
  Timings time_by_client(std::size_t count);
  // Each of these throws if plain SQL answers, or if a request oversteps a work bound in force.
  std::vector<Explanation> explain_each(const Requests& requests);
  Paths explain(const Requests& requests);

 private:
  const CqapIndex& index_;
  const Trial& trial_;
  const double allowance_;
  Connection connection_;
};

struct Measurement {
  Timings in_server;
  Timings client;
  Paths paths;
};

// Warms a new connection up, then puts the same requests in all three ways.
Measurement measure(const CqapIndex& index, const Trial& trial, const Options& options,
                    const std::vector<std::string>& settings = {});

}  // namespace cqap::bench
