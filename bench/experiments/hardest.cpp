#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "experiments/experiments.h"

namespace cqap::bench {
namespace {

// Hill climbing towards the request that does most work: each round varies one argument of each of
// the hardest so far. Neither mix finds these, since the heaviest requests are stored and the
// hardest tend to lie just short of them.
class HardRequestSearch {
 public:
  HardRequestSearch(const Workload& workload, const Edges& edges, std::uint64_t seed)
      : edges_(edges),
        columns_(workload.parameters()),
        ranked_{keys_by_rows(edges, Column::kSrc), keys_by_rows(edges, Column::kDst)},
        random_(seed) {}

  // Requests that have not been proposed before: at most `count`.
  Requests propose(std::size_t count) {
    Requests requests(edges_, columns_.size());
    for (std::size_t i = 0; i < count; ++i) {
      const std::vector<Id> request = hardest_.empty() ? any_request() : variation();
      if (tried_.insert(request).second) requests.add(request);
    }
    return requests;
  }

  void learn(const Requests& requests, const std::vector<Explanation>& explanations) {
    for (std::size_t i = 0; i < requests.size(); ++i) {
      hardest_.emplace(explanations[i].work, std::vector(requests[i].begin(), requests[i].end()));
      if (hardest_.size() > kKept) hardest_.erase(hardest_.begin());
    }
  }

  double worst_work() const { return hardest_.rbegin()->first; }
  std::size_t tried() const { return tried_.size(); }

 private:
  // Few enough that each is varied some tens of times in a round.
  static constexpr std::size_t kKept = 32;

  const std::vector<Id>& ranked(Column column) const { return ranked_[static_cast<int>(column)]; }

  // Each order of magnitude of rank is as likely as any other.
  Id any_key(Column column) {
    const double power = std::uniform_real_distribution<double>()(random_);
    const double rank = std::pow(static_cast<double>(ranked(column).size()), power);
    return ranked(column)[static_cast<std::size_t>(rank) - 1];
  }

  std::vector<Id> any_request() {
    std::vector<Id> request;
    request.reserve(columns_.size());
    for (const Column column : columns_) request.push_back(any_key(column));
    return request;
  }

  // A key with about as many rows.
  Id key_of_like_size(Column column, Id key) {
    const std::vector<Id>& keys = ranked(column);
    const auto first_as_small = std::partition_point(keys.begin(), keys.end(), [&](Id each) {
      return edges_.list(column, each).size() > edges_.list(column, key).size();
    });
    const double rank = static_cast<double>(first_as_small - keys.begin() + 1) *
                        std::uniform_real_distribution<double>(0.5, 1.5)(random_);
    return keys[std::min(static_cast<std::size_t>(rank), keys.size() - 1)];
  }

  const std::vector<Id>& one_of_the_hardest() {
    return std::next(hardest_.begin(), random_() % hardest_.size())->second;
  }

  std::vector<Id> variation() {
    std::vector<Id> request = one_of_the_hardest();
    const std::size_t place = random_() % request.size();
    const Column column = columns_[place];
    Id& key = request[place];
    switch (random_() % 4) {
      case 0:
        key = any_key(column);
        break;
      case 1:
        key = key_of_like_size(column, key);
        break;
      case 2:
        key = one_of_the_hardest()[place];
        break;
      default:  // a key that shares a value with this one
        key = draw(edges_.list(other(column), draw(edges_.list(column, key), random_)), random_);
    }
    return request;
  }

  const Edges& edges_;
  const std::vector<Column> columns_;
  const std::array<std::vector<Id>, 2> ranked_;
  Random random_;
  std::set<std::vector<Id>> tried_;
  std::multimap<double, std::vector<Id>> hardest_;  // by work
};

}  // namespace

void run_hardest(Run& run) {
  constexpr int kRounds = 8;
  Table table("The hardest request that a search finds",
              {"workload", "work bound", "requests", "worst at random", "worst found", "ratio"});
  Target slack = Target::at_most(30, "work_bound over the worst work found");
  run.for_each(standard_workloads(), [&](const Workload& workload) {
    const Options& options = run.options();
    const CqapIndex& index = run.index(workload, options.budget_or("1x"));
    const Edges& edges = run.edges(workload.table);
    HardRequestSearch search(workload, edges, options.seed);
    const Requests first = search.propose(options.requests);
    const Trial trial{workload, Mix::kTraffic, first, first};
    Client client(index, trial, options);
    search.learn(first, client.explain_each(first));
    const double at_random = search.worst_work();
    for (int round = 0; round < kRounds; ++round) {
      const Requests requests = search.propose(options.requests / kRounds);
      search.learn(requests, client.explain_each(requests));
    }
    const double ratio = index.work_bound / search.worst_work();
    table.add({workload.name, number(index.work_bound), fmt::to_string(search.tried()),
               number(at_random), number(search.worst_work()), number(ratio)});
    slack.add(workload.name, ratio);
  });
  table.print();
  run.report().judge({slack});
}

}  // namespace cqap::bench
