#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "answer/answer_options.h"
#include "pg/translate/divide/arm.h"

// Where a join has become a core, the rim has a scan of that core's answer.

namespace cqap::pg::query {

struct ScanColumn {
  enum class Kind : std::uint8_t {
    kOutput,     // the core's output `source`
    kCount,      // the row's count
    kAggregate,  // the core's aggregate `source`
    kAverage,    // the sum `source`, divided by the count that follows it
    kTotal,      // the sum of all counts, whatever the limit
    kPosition,   // of the row in the core's order
    kCopy,       // which of its repetitions the row is
    kShape,      // see divide/shapes.h; the output `source` has it, if that is not negative
  };
  Kind kind = Kind::kOutput;
  int source = 0;
  Oid type = InvalidOid;
  // Set by bind_scan: whether an aggregate is a count, and how a column that comes as an id is
  // read.
  bool is_count = false;
  std::optional<int> domain = {};
  Codec codec = {};

  bool operator==(const ScanColumn&) const = default;
};

struct SortedColumn {
  AttrNumber number = 0;
  SortGroupClause how = {};
};

struct CoreScan {
  int core = 0;
  std::vector<Operand> operands;  // see operands_of_request
  std::vector<ScanColumn> columns;
  std::vector<SortedColumn> sorted_by;

  bool repeats = false;           // each row comes as often as its count says
  bool at_least_one_row = false;  // as for aggregates without GROUP BY
  bool only_total = false;        // just that one row
  bool wants_total = false;
  std::optional<std::uint64_t> page_rows;  // if it is given a LIMIT; see Core::page_rows
  // The rim drops none of the scan's rows, so it never needs more than its LIMIT and OFFSET say.
  // Otherwise those are a first guess, and the scan asks again if the rim reads on.
  bool limit_is_exact = false;
  bool is_correlated = false;  // its operands can change within one request
  // After the answer comes one row for each of these shapes, whose arms read no table.
  std::vector<int> tableless_shapes;

  // These are for a core that was made for another statement.
  std::vector<Operand> own_operands;  // the core's, which `operands` stand in for
  std::optional<std::vector<SortKey>> order;
  std::vector<std::uint32_t> counted_atoms;  // see AnswerOptions
  bool only_first_row = false;

  // Set by bind_scan.
  std::vector<int> arguments;  // for each operand, the definition's argument
  std::size_t all_arguments = 0;
  std::size_t outputs = 0;
  std::size_t aggregates = 0;

  AnswerOptions options() const;
  // Whether each operand is one value, and none an array or another core's answer.
  bool takes_only_values() const;
};

// In a query, a scan is a function in FROM. The function is never called: core_node.h puts a plan
// node in its place. Its expression is a row of these fields, which the planner prepares as it
// would any others.
struct ScanCall {
  int number = 0;         // among the statement's scans
  Node* limit = nullptr;  // a bigint, like the offset; NULL for none
  Node* offset = nullptr;
  Expressions operands;
};

// Makes the entry a scan. Its columns are those of `columns`, a target list.
void make_scan_entry(RangeTblEntry* entry, const ScanCall& scan, List* columns);

// Gives a scan's entry other operands.
void set_scan_operands(RangeTblEntry* entry, const Expressions& operands);

// The fields of a scan's call, of which the first two are not among ScanCall's expressions. NIL for
// any other entry. Cannot fail.
List* scan_fields_of(const RangeTblEntry* entry);
inline constexpr int kLimitField = 2;

std::optional<ScanCall> scan_call_of(const RangeTblEntry* entry);

}  // namespace cqap::pg::query
