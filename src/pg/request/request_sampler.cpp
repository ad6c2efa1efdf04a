#include "pg/request/request_sampler.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "pg/compat/permissions.h"
#include "pg/request/conversion.h"
#include "pg/request/requester.h"
#include "pg/translate/analyse/expand.h"

extern "C" {
#include <catalog/pg_type.h>
#include <mb/pg_wchar.h>
#include <nodes/makefuncs.h>
#include <parser/parse_coerce.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg {
namespace {

using namespace query;

// Numbered from 0.
std::vector<std::size_t> parameters_in(Node* expression) {
  std::vector<std::size_t> found;
  for (const auto [node, depth] : nodes_of(expression)) {
    const Param* parameter = CQAP_NODE_IF(Param, node);
    if (parameter != nullptr && parameter->paramkind == PARAM_EXTERN) {
      found.push_back(parameter->paramid - 1);
    }
  }
  return found;
}

bool is_equality(Oid comparison) { return strcmp(fenced(get_opname, comparison), "=") == 0; }

char category_of(Oid type) { return fenced(TypeCategory, type); }

// The query from which a subquery or CTE takes its first rows, with the levels around it.
const Query* enter(std::vector<const Query*>& levels, const RangeTblEntry* entry) {
  const Query* query = entry->subquery;
  if (entry->rtekind == RTE_CTE) {
    levels.resize(levels.size() - entry->ctelevelsup);
    query = castNode(Query, cte_of(levels.back(), entry)->ctequery);
  }
  if (query != nullptr) levels.push_back(query);
  return query;
}

}  // namespace

RequestSampler::RequestSampler(const AnalysedQuery& analysed, std::size_t rows)
    : types_(analysed.parameter_types),
      compared_with_(types_.size()),
      is_row_count_(types_.size()) {
  Levels levels;
  for (const auto [node, depth] : nodes_of(expand(analysed.query).query)) {
    levels.resize(depth);
    if (const Query* query = CQAP_NODE_IF(Query, node)) {
      levels.push_back(query);
      for (Node* clause : {query->limitCount, query->limitOffset}) {
        for (const std::size_t parameter : parameters_in(clause)) is_row_count_[parameter] = true;
      }
    } else if (!types_.empty()) {
      note_comparisons(levels, node);
    }
  }
  // Other columns are needed only for a parameter that is compared with none.
  bool needs_others = false;
  std::vector<bool> is_needed(tables_.size());
  for (std::size_t i = 0; i < types_.size(); ++i) {
    needs_others |= compared_with_[i].empty() && !is_row_count_[i];
    for (const Column& column : compared_with_[i]) is_needed[column.table] = true;
  }
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    if (needs_others || is_needed[i]) read_sample(tables_[i], rows);
  }
}

void RequestSampler::note_comparisons(const Levels& levels, Node* node) {
  const auto note = [&](Node* left, Node* right, bool by_equality) {
    note_operand(levels, left, right, by_equality);
    note_operand(levels, right, left, by_equality);
  };
  Expressions operands;
  bool by_equality = false;
  if (IsA(node, OpExpr) || IsA(node, DistinctExpr)) {
    const auto* test = reinterpret_cast<const OpExpr*>(node);
    if (test->opresulttype == BOOLOID) operands = items_of(test->args);
    by_equality = is_equality(test->opno);
  } else if (const auto* any = CQAP_NODE_IF(ScalarArrayOpExpr, node)) {
    operands = items_of(any->args);
    by_equality = is_equality(any->opno);
  } else if (const auto* function = CQAP_NODE_IF(FuncExpr, node)) {
    if (function->funcresulttype == BOOLOID) operands = items_of(function->args);
  } else if (const auto* rows = CQAP_NODE_IF(RowCompareExpr, node)) {
    for (int i = 0; i < list_length(rows->largs); ++i) {
      note(as_node(list_nth(rows->largs, i)), as_node(list_nth(rows->rargs, i)), false);
    }
  }
  if (operands.size() == 2) note(operands[0], operands[1], by_equality);
}

void RequestSampler::note_operand(const Levels& levels, Node* operand, Node* other,
                                  bool by_equality) {
  std::optional<Column> column = find_column(levels, operand);
  if (!column) return;
  column->by_equality = by_equality;
  all_compared_.push_back(*column);
  if (has_node(other, T_SubLink)) return;  // its parameters are compared inside it
  for (const std::size_t parameter : parameters_in(other)) {
    compared_with_[parameter].push_back(*column);
  }
}

// Follows the first column of an expression through joins, subqueries and CTEs to its table. A cast
// or a function on the way is left out, since evaluating it on every row could fail.
std::optional<RequestSampler::Column> RequestSampler::find_column(Levels levels, Node* expression) {
  // A recursive CTE may name itself, so that the way need not end.
  constexpr int kMaxSteps = 100;
  for (int step = 0; step < kMaxSteps; ++step) {
    const std::vector<Nested> nodes = nodes_of(expression);
    const auto first = std::ranges::find_if(
        nodes, [](Nested nested) { return nested.depth == 0 && IsA(nested.node, Var); });
    if (first == nodes.end() || castNode(Var, first->node)->varattno <= 0) break;
    const Var* var = castNode(Var, first->node);
    levels.resize(levels.size() - var->varlevelsup);
    RangeTblEntry* entry = entry_of(levels.back(), var->varno);
    if (entry->rtekind == RTE_RELATION) {
      const auto table = static_cast<std::size_t>(std::ranges::find(tables_, entry, &Table::entry) -
                                                  tables_.begin());
      if (table == tables_.size()) tables_.push_back({levels.back(), entry, {}, {}});
      const int position = find_or_add(tables_[table].columns, column_like(1, var->varattno, var));
      return Column{table, static_cast<std::size_t>(position), var->vartype};
    }
    if (entry->rtekind == RTE_JOIN) {
      expression = as_node(list_nth(entry->joinaliasvars, var->varattno - 1));
      continue;
    }
    const Query* inner = enter(levels, entry);
    if (inner == nullptr || var->varattno > std::ssize(outputs_of(inner))) break;
    expression = as_node(outputs_of(inner)[var->varattno - 1]->expr);
  }
  return std::nullopt;
}

void RequestSampler::read_sample(Table& table, std::size_t rows) {
  Query* scan = select_from(nullptr, nullptr);
  call([&] {
    compat::RangeTable own;
    compat::add_entry(own, table.owner, table.entry);
    linitial_node(RangeTblEntry, own.entries)->tablesample = nullptr;
    compat::add_entries(scan, own);
    RangeTblRef* reference = makeNode(RangeTblRef);
    reference->rtindex = 1;
    scan->jointree->fromlist = lappend(NIL, reference);
  });
  for (Node* column : table.columns) add_target(scan, column, "sampled");
  const std::vector<Oid> no_parameters;
  std::size_t seen = 0;
  OwnedContext printing;
  // Reservoir sampling: the nth row is kept with probability rows / n.
  const std::unique_ptr<ResultRows> all = PlainSql(scan, no_parameters, "").open({}, false, false);
  for_each_row(*all, printing, [&](Datum* values, bool* nulls) {
    const std::size_t place = ++seen <= rows ? seen - 1 : below(seen);
    if (place >= rows) return;
    auto& row = place < table.rows.size() ? table.rows[place] : table.rows.emplace_back();
    row.assign(table.columns.size(), std::nullopt);
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!nulls[i]) row[i] = text_of(type_of(table.columns[i]), values[i]);
    }
  });
}

std::vector<std::optional<std::string>> RequestSampler::draw() {
  for (Table& table : tables_)
    table.current_row = table.rows.empty() ? 0 : below(table.rows.size());
  std::vector<std::optional<std::string>> request;
  for (std::size_t i = 0; i < types_.size(); ++i) {
    const Oid element_type = fenced(get_base_element_type, types_[i]);
    const bool meets_array = std::ranges::any_of(compared_with_[i], [](const Column& column) {
      return category_of(column.type) == TYPCATEGORY_ARRAY;
    });
    // Mostly the row's own value, and now and then another's, so that ranges are not all empty.
    request.push_back(element_type != InvalidOid && !meets_array
                          ? draw_array(i, element_type)
                          : draw_value(i, types_[i], below(4) > 0));
  }
  return request;
}

std::optional<std::string> RequestSampler::draw_value(std::size_t parameter, Oid type,
                                                      bool from_current_row) {
  if (is_row_count_[parameter]) return invent(type);
  std::vector<Column> columns = compared_with_[parameter];
  const bool is_compared = !columns.empty();
  if (!is_compared) {
    columns = all_compared_;
    std::erase_if(columns,
                  [&](const Column& each) { return category_of(each.type) != category_of(type); });
  }
  std::erase_if(columns, [&](const Column& each) { return tables_[each.table].rows.empty(); });
  if (columns.empty()) return invent(type);
  const Column& column = columns[below(columns.size())];
  if ((!is_compared || !column.by_equality) && below(4) == 0) {
    if (std::optional<std::string> invented = invent(type)) return invented;
  }
  const Table& table = tables_[column.table];
  const std::optional<std::string>& value =
      table.rows[from_current_row ? table.current_row : below(table.rows.size())][column.position];
  const bool is_text = category_of(type) == TYPCATEGORY_STRING;
  return value && is_text && !column.by_equality ? as_pattern(*value) : value;
}

std::optional<std::string> RequestSampler::draw_array(std::size_t parameter, Oid element_type) {
  std::string elements;
  for (std::size_t i = 0, length = 1 + below(3); i < length; ++i) {
    const std::optional<std::string> element = draw_value(parameter, element_type, i == 0);
    if (!element && i == 0) return std::nullopt;
    if (!element) continue;
    elements += i == 0 ? "\"" : ",\"";
    for (const char character : *element) {
      if (character == '"' || character == '\\') elements += '\\';
      elements += character;
    }
    elements += '"';
  }
  return "{" + elements + "}";
}

// A value that no table gave.
std::optional<std::string> RequestSampler::invent(Oid type) {
  switch (category_of(type)) {
    case TYPCATEGORY_BOOLEAN:
      return below(2) == 0 ? "false" : "true";
    case TYPCATEGORY_NUMERIC:
    case TYPCATEGORY_STRING:
      return std::to_string(below(1 + below(20)));  // the smaller the likelier
    case TYPCATEGORY_TIMESPAN:
      return std::to_string(below(1000)) + " days";
    case TYPCATEGORY_DATETIME:
      return below(2) == 0 ? "1970-01-01 00:00" : "2100-01-01 23:59";
    default:
      return std::nullopt;
  }
}

// The value, or its start, or its start as a pattern for LIKE.
std::string RequestSampler::as_pattern(const std::string& value) {
  const std::size_t form = below(3);
  if (form == 0) return value;
  const int length = static_cast<int>(value.size());
  const int kept =
      fenced(pg_mbcliplen, value.c_str(), length, 1 + static_cast<int>(below(length + 1)));
  return value.substr(0, kept) + (form == 1 ? "%" : "");
}

}  // namespace cqap::pg
