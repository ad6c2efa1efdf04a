#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "pg/request/open_index.h"

namespace cqap::pg {

// Runs requests along a route, and keeps its buffers from one to the next. Everything is allocated
// in the current memory context. A request that outgrows the core's memory changes its route to
// plain SQL.
class Requester {
 public:
  // Any query, by any route.
  void run(Route& route, Datums parameters, const AnswerSink& sink);

  // The first column of the first row.
  NullableDatum value(Route& route, Datums parameters);

  // For a route with a generation and a query with rows. They last until the next request.
  // Null if the route has been changed.
  std::unique_ptr<ResultRows> rows(Route& route, Datums parameters);

  // `parameters` holds `requests` requests, one after another; at most Index::kBatchChunk.
  using BatchSink = std::function<void(std::size_t request, Datum* values, bool* nulls)>;
  void run_batch(Route route, Datums parameters, std::size_t requests, const BatchSink& sink);

  // What the core said to the last single request that reached it.
  const Answer& answer() const { return answer_; }

 private:
  bool ask(Route& route, Datums parameters);
  void finish(const Route& route, const Answer& answer, Datums parameters, const AnswerSink& sink);

  Buffer<Value> arguments_;
  Buffer<ArgumentValues> sets_;
  Answer answer_;
  OwnedContext row_context_;
};

}  // namespace cqap::pg
