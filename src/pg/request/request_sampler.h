#pragma once

#include <cstddef>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "pg/translate/translation.h"
#include "pg/translate/tree.h"

namespace cqap::pg {

// Draws requests for cqap_check from the statement and its tables alone, and so owes nothing to the
// index that is being checked.
//
// A parameter takes the values of the columns that it is compared with, made into arrays or
// patterns as its use requires. Parameters that are compared with one table take them from one row,
// as a composite key or a cursor needs. Any other parameter takes small numbers, or values of the
// statement's other columns.
class RequestSampler {
 public:
  // Reads each table that it needs once, as the current user, and keeps up to `rows` of its rows.
  RequestSampler(const AnalysedQuery& analysed, std::size_t rows);

  // The text of a value for each parameter. A parameter's type may reject it.
  std::vector<std::optional<std::string>> draw();

 private:
  // Some expressions over one range table entry, and their values in a sample of its rows.
  struct Table {
    const Query* owner;
    RangeTblEntry* entry;
    query::Expressions columns;
    std::vector<std::vector<std::optional<std::string>>> rows;
    std::size_t current_row = 0;
  };
  struct Column {
    std::size_t table;
    std::size_t position;
    Oid type;
    bool by_equality = true;
  };
  using Levels = std::vector<const Query*>;  // a query and those around it, outermost first

  void note_comparisons(const Levels& levels, Node* node);
  void note_operand(const Levels& levels, Node* operand, Node* other, bool by_equality);
  std::optional<Column> find_column(Levels levels, Node* expression);
  void read_sample(Table& table, std::size_t rows);

  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::optional<std::string> draw_value(std::size_t parameter, Oid type, bool from_current_row);
  std::optional<std::string> draw_array(std::size_t parameter, Oid element_type);
  std::optional<std::string> invent(Oid type);
  std::string as_pattern(const std::string& value);

  std::vector<Oid> types_;
  std::vector<Table> tables_;
  std::vector<std::vector<Column>> compared_with_;  // for each parameter
  std::vector<Column> all_compared_;
  std::vector<bool> is_row_count_;  // for each parameter: whether LIMIT or OFFSET uses it
  std::mt19937_64 random_;          // NOLINT(cert-msc51-cpp): a check should be repeatable
};

}  // namespace cqap::pg
