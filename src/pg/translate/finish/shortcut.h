#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "pg/translate/divide/division.h"
#include "pg/translate/encode/formula.h"
#include "pg/translate/translation.h"

namespace cqap::pg::query {

// An ORDER BY that the core can serve, by numbering the values of its only output in that order.
struct Order {
  Oid less = InvalidOid;  // the function of the ordering operator, unless the values are integers
  Oid collation = InvalidOid;
  bool falling = false;  // for integers
};

// Gives the core's rows as they are, for a query that leaves PostgreSQL nothing to do but skip
// some and stop.
class Shortcut {
 public:
  static std::optional<Shortcut> of(const Division& division);

  const std::optional<Order>& order() const { return order_; }

  // The rows from `first` to before `last`.
  struct Window {
    std::size_t first = 0;
    std::size_t last = SIZE_MAX;
  };
  // None if LIMIT or OFFSET is negative, which is for PostgreSQL to report.
  std::optional<Window> window(Datums parameters);

  // Null if this answer needs the finish query after all. The arguments must outlive the rows.
  std::unique_ptr<ResultRows> rows(Index& index, const Answer& answer,
                                   const std::vector<Codec>& outputs, Datums parameters);

 private:
  std::vector<std::optional<int>> slots_;  // for each result column; none for the count
  std::optional<Order> order_;
  std::optional<Formula> limit_;
  std::optional<Formula> offset_;
};

}  // namespace cqap::pg::query
