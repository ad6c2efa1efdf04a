#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "answer/index.h"
#include "pg/translate/result_rows.h"
#include "pg/translate/rim/core_scan.h"

namespace cqap::pg {

// What the index did for one request, summed over all the cores that it was asked for.
struct RequestReport {
  Path path = Path::kStored;
  std::uint64_t work = 0;
  std::optional<std::uint64_t> work_bound = 0;
  std::uint64_t listed = 0;  // rows handed to PostgreSQL
};

namespace query {

class CoreReader;

// If the error means only that plain SQL must answer this request, why. Else null.
const char* reason_to_give_up(const Error& error);

// One request to an index. Its owner saves allocations by using it again for the next.
class CoreRequest {
 public:
  void begin(Index& index, Strategy strategy);
  // Another reader, which lasts until the next request.
  CoreReader& new_reader();

  Index& index() const { return *index_; }
  Strategy strategy() const { return strategy_; }
  RequestReport report;

 private:
  Index* index_ = nullptr;
  Strategy strategy_ = Strategy::kAuto;
  std::vector<std::unique_ptr<CoreReader>> readers_;
  std::size_t in_use_ = 0;
};

// The rows that a LIMIT and an OFFSET need. All of them if either is negative, which is an error
// that PostgreSQL reports.
std::size_t rows_needed(NullableDatum limit, NullableDatum offset);

// Asks for the answer of a scan's core, and gives its rows as the scan's columns.
class CoreReader {
 public:
  explicit CoreReader(CoreRequest& request) : request_(request) {}

  // `operands` has a value for each of the scan's. This stays at the same row, so it may be called
  // again for more rows. It allocates in the current memory context.
  void ask(const CoreScan& scan, Datums operands, std::size_t first_rows);
  // Reads an answer that the caller has, which must stay as it is.
  void read(const CoreScan& scan, const Answer& answer);

  // Goes to before the first row.
  void rewind() { next_row_ = copies_left_ = 0; }
  // Returns false after the last row that has been asked for.
  bool next();
  void skip(std::size_t rows);
  // Whether the core may have rows after those.
  bool is_cut_short() const {
    return !scan_->only_total && !scan_->only_first_row && answer_->truncated;
  }
  // Allocates in the current memory context, if the column's type is passed by reference.
  NullableDatum value_of(const ScanColumn& column) const;

  // Takes a run of rows at once, for one output, so that their fetches from memory overlap. The
  // scan must give just the answer's rows. Returns how many it has filled.
  std::size_t next_values(const ScanColumn& column, std::span<NullableDatum> values);

 private:
  struct OperandValues {
    Value one;
    Buffer<Value> many;
  };

  void encode_arguments(Datums operands);
  static void encode_array(const Codec& codec, Datum array, Buffer<Value>& values);
  NullableDatum aggregate_value(const ScanColumn& column) const;

  CoreRequest& request_;
  const CoreScan* scan_ = nullptr;
  std::vector<OperandValues> values_;
  std::vector<ArgumentValues> arguments_;
  Answer own_answer_;

  const Answer* answer_ = &own_answer_;
  std::size_t rows_ = 0;      // of the answer
  std::size_t all_rows_ = 0;  // with those that the scan adds
  std::size_t next_row_ = 0;
  std::int64_t copies_left_ = 0;  // of the current row
};

}  // namespace query
}  // namespace cqap::pg
