#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "pg/plan/known_form.h"
#include "pg/request/requester.h"

// Where the rows of one scan node come from: the index if it can be trusted, and else plain SQL.

namespace cqap::pg {

// For EXPLAIN ANALYZE.
struct ScanCounters {
  std::array<std::int64_t, 3> requests{};  // by Path
  std::int64_t plain_requests = 0;
  std::int64_t work = 0;
  std::string reason;  // for the last plain request
};

class ScanSource {
 public:
  virtual ~ScanSource() = default;

  // Starts a request under the active snapshot. It allocates in the current memory context, which
  // must last until close(), as must the parameters.
  ResultRows& open(Datums parameters);
  // Ends the request, if there is one. After an error it is the rollback that does so.
  void close();

  const ScanCounters& counters() const { return counters_; }

 protected:
  // The route has no generation if plain SQL must answer.
  virtual Route find_route() = 0;
  // Null if the route has been changed to plain SQL.
  virtual std::unique_ptr<ResultRows> ask_index(Requester& requester, Route& route,
                                                Datums parameters) = 0;
  virtual std::unique_ptr<ResultRows> run_plain_sql(const Route& route, Datums parameters,
                                                    bool is_repeated) = 0;

 private:
  Requester requester_;
  Route route_;
  std::unique_ptr<ResultRows> rows_;
  ScanCounters counters_;
};

// The query of an index, with its privileges and its row security. `columns` are the scan's.
std::unique_ptr<ScanSource> typed_function_source(Oid definition, TupleDesc columns);

// A level of a statement whose privileges the executor has just checked.
std::unique_ptr<ScanSource> level_source(std::shared_ptr<KnownForm> form);

}  // namespace cqap::pg
