#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "pg/translate/encode/formula.h"
#include "pg/translate/rim/core_reader.h"
#include "pg/translate/rim/row_fetch.h"

namespace cqap::pg::query {

// Runs a rim without PostgreSQL's executor, whose start alone costs as much as several requests.
// The rim must only cut a page from one scan and read its fetched columns, or ask whether it has a
// row.
class Shortcut {
 public:
  // The arguments must outlive it.
  static std::optional<Shortcut> of(Query* rim, const std::vector<CoreScan>& scans);

  // Null if LIMIT or OFFSET is negative, which is for the executor to report.
  std::unique_ptr<ResultRows> rows(CoreRequest& request, Datums parameters);

  // Whether there is always just one row. If so, `value` gives its first column.
  bool has_one_row() const;
  NullableDatum value(CoreRequest& request, Datums parameters);

  // Whether `answer_batch` can be used.
  bool can_batch() const;
  // `parameters` holds the requests one after another. `emit` gets the rows of each, in order.
  void answer_batch(CoreRequest& request, Datums parameters, std::size_t requests,
                    const std::function<void(std::size_t request, ResultRows&)>& emit);

 private:
  class Rows;

  // One of the result's columns.
  struct Column {
    const ScanColumn* of_scan = nullptr;
    std::optional<Formula> formula = {};  // of the parameters
    std::size_t fetch = 0;                // otherwise it is a column of this fetch's table
    AttrNumber number = 0;
  };

  bool take_scan(Query* level, const std::vector<CoreScan>& scans);
  bool take_columns(Query* level);
  CoreReader& ask(CoreRequest& request, Datums parameters, std::size_t first_rows);

  const CoreScan* scan_ = nullptr;
  int scan_index_ = 0;
  std::vector<Formula> operands_;
  std::vector<NullableDatum> operand_values_;
  std::vector<RowFetch> fetches_;
  std::vector<Column> columns_;
  std::optional<Formula> limit_;
  std::optional<Formula> offset_;
  std::optional<bool> if_found_;  // for EXISTS or NOT EXISTS: the result if the scan has a row
};

}  // namespace cqap::pg::query
