#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "pg/request/open_index.h"
#include "pg/translate/rim/core_reader.h"

namespace cqap::pg {

// Takes one row of an answer, which lasts until it returns.
using AnswerSink = std::function<void(Datum* values, bool* nulls)>;

// Passes each row to `sink` and then closes the rows. `scratch` is current, and is reset for each.
void for_each_row(ResultRows& rows, OwnedContext& scratch, const AnswerSink& sink);

// Runs requests along a route, and keeps its buffers from one to the next. Everything is allocated
// in the current memory context. A request that outgrows the core's memory changes its route to
// plain SQL.
class Requester {
 public:
  // The index's own query, by any route.
  void run(Route& route, Datums parameters, const AnswerSink& sink);
  // The first column of its first row.
  NullableDatum value(Route& route, Datums parameters);

  // The rows of a rim whose scans are bound to the route's index, or of the index's own. They must
  // be closed before the next request. Null if the route is, or has become, one for plain SQL.
  std::unique_ptr<ResultRows> rows(Route& route, query::Rim& rim, Datums parameters);
  std::unique_ptr<ResultRows> rows(Route& route, Datums parameters);

  // `parameters` holds `requests` requests, one after another; at most Index::kBatchChunk.
  using BatchSink = std::function<void(std::size_t request, Datum* values, bool* nulls)>;
  void run_batch(Route route, Datums parameters, std::size_t requests, const BatchSink& sink);

  // Of the last single request that the index answered.
  const RequestReport& report() const { return request_.report; }

 private:
  template <typename Ask>
  bool ask_or_reroute(Route& route, Ask ask);

  query::CoreRequest request_;
  OwnedContext request_context_;
  OwnedContext row_context_;
};

}  // namespace cqap::pg
