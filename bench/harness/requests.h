#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "harness/connection.h"
#include "harness/edges.h"
#include "harness/workload.h"

namespace cqap::bench {

using Random = std::mt19937_64;

// How arguments are drawn.
enum class Mix : std::uint8_t {
  kTraffic,  // each in proportion to its rows
  kHubs,     // each evenly from the 200 keys with most rows
  kRelated,  // of a star: all from the keys of one value, so that the answer is never empty
  kEven,     // each evenly from all keys, most of which have few rows
};
const char* name_of(Mix mix);

// A list of requests to one query. The table must outlive it.
class Requests {
 public:
  Requests(const Edges& edges, std::size_t arity) : edges_(&edges), arity_(arity) {}

  std::size_t size() const { return ids_.size() / arity_; }
  const Edges& edges() const { return *edges_; }
  std::span<const Id> operator[](std::size_t i) const { return {&ids_[i * arity_], arity_}; }

  void add(std::span<const Id> request) { ids_.insert(ids_.end(), request.begin(), request.end()); }
  Requests slice(std::size_t begin, std::size_t end) const;

  Parameters arguments(std::size_t i) const;
  // All requests, as one array for each parameter.
  Parameters arrays() const;
  // "$1::integer[], $2::integer[]", to receive arrays().
  std::string array_parameters() const;
  // A query that turns arrays() into rows, with columns a1, a2 and so on.
  std::string rows_sql() const;

 private:
  const Edges* edges_;
  std::size_t arity_;
  std::vector<Id> ids_;
};

// The values that occur in a column, those with most rows first.
std::vector<Id> keys_by_rows(const Edges& edges, Column column);

Id draw(std::span<const Id> values, Random& random);
Requests draw_requests(const Workload& workload, const Edges& edges, Mix mix, std::size_t count,
                       Random& random);

// "$1, $2", with one for each of the workload's parameters.
std::string parameter_list(const Workload& workload);
// Makes `sql` take its parameters from a row `r` of Requests::rows_sql.
std::string for_row(const std::string& sql);

}  // namespace cqap::bench
