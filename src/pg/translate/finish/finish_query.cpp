#include "pg/translate/finish/finish_query.h"

#include <sstream>

#include "pg/translate/divide/counts.h"

extern "C" {
#include <catalog/pg_operator.h>
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <parser/parse_clause.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/ruleutils.h>
}

namespace cqap::pg::query {
namespace {

Node* output_column(int number, Oid type) {
  return as_node(fenced(makeVar, 1, number, type, -1, InvalidOid, 0));
}

RangeTblEntry* output_entry(const Division& division) {
  RangeTblEntry* entry = CQAP_NEW_NODE(RangeTblEntry);
  entry->inFromCl = true;
  entry->eref = fenced(makeAlias, kOutputName, NIL);
  for (const Slot& slot : output_columns(division)) {
    append(entry->eref->colnames, fenced(makeString, fenced(pstrdup, slot.name.c_str())));
    entry->coltypes = fenced(lappend_oid, entry->coltypes, type_of(slot.column));
    entry->coltypmods = fenced(lappend_int, entry->coltypmods, -1);
    entry->colcollations = fenced(lappend_oid, entry->colcollations, collation_of(slot.column));
  }
  return entry;
}

// The expression that `choose` gives for each row's shape.
template <typename Choose>
Node* by_shape(const Division& division, Choose choose) {
  Expressions choices;
  for (const Shape& shape : division.shapes) choices.push_back(choose(shape));
  Node* usual = choices[0];
  CaseExpr* choice = CQAP_NEW_NODE(CaseExpr);
  for (int i = 1; i < std::ssize(choices); ++i) {
    if (same(choices[i], usual)) continue;
    CaseWhen* when = CQAP_NEW_NODE(CaseWhen);
    when->expr = reinterpret_cast<Expr*>(comparison_of(
        Int4EqualOperator, output_column(kShapeColumn, INT4OID), integer_constant(i)));
    when->result = reinterpret_cast<Expr*>(choices[i]);
    append(choice->args, when);
  }
  if (choice->args == NIL) return usual;
  choice->casetype = type_of(usual);
  choice->casecollid = collation_of(usual);
  choice->defresult = reinterpret_cast<Expr*>(usual);
  return as_node(choice);
}

// What all shapes ask for stays outside the CASE, where the planner can make a join of it.
Node* condition_of(const Division& division) {
  Expressions shared;
  for (Node* condition : division.shapes[0].conditions) {
    const auto asks = [&](const Shape& shape) { return contains(shape.conditions, condition); };
    if (std::ranges::all_of(division.shapes, asks)) shared.push_back(condition);
  }
  Node* own = by_shape(division, [&](const Shape& shape) {
    Expressions rest = shape.conditions;
    std::erase_if(rest, [&](Node* condition) { return contains(shared, condition); });
    return conjunction_of(rest);
  });
  if (!IsA(own, Const)) shared.push_back(own);
  return shared.empty() ? nullptr : conjunction_of(shared);
}

// Keeps one row for each identity. Makes `values` refer to the query that it returns.
Query* one_for_each_identity(const Division& division, Query* rows, Expressions& values) {
  for (Node*& value : values) {
    const std::string name = "column" + std::to_string(list_length(rows->targetList) + 1);
    value = as_node(fenced(makeVarFromTargetEntry, 1, add_target(rows, value, name.c_str())));
  }
  for (const Oid less : {kRecordImageLess, Oid{RECORD_LT_OP}}) {
    const int part = list_length(rows->distinctClause);
    Node* identity = by_shape(division, [&](const Shape& shape) {
      return shape.identity.empty() ? row_of({}) : shape.identity[part];
    });
    add_record_to_distinct(rows, identity, less);
  }
  rows->hasDistinctOn = true;
  return select_from(subquery_entry(rows), nullptr);
}

Query* finish_over(const Division& division, RangeTblEntry* output) {
  Query* query = select_from(output, condition_of(division));
  if (division.form == Form::kExists) {
    query->limitCount = folded(call_of(F_INT8_INT4, {integer_constant(1)}));
    query->limitOption = LIMIT_OPTION_COUNT;
    return query;
  }
  Expressions values;  // of the division's columns, and then the count
  for (std::size_t i = 0; i < division.columns.size(); ++i) {
    values.push_back(by_shape(division, [&](const Shape& shape) { return shape.columns[i]; }));
  }
  values.push_back(output_column(kCountColumn, INT8OID));
  if (division.counts_by_identity) query = one_for_each_identity(division, query, values);

  const auto over_output = [&](void* clause) {
    Node* moved = replace_columns(
        clause, [&](const Var& var) { return values[position_of(division.columns, &var)]; });
    return with_weighted_counts(moved, values.back());
  };
  const Query* select = division.select;
  query->targetList = castNode(List, over_output(select->targetList));
  query->havingQual = over_output(select->havingQual);
  query->hasAggs = select->hasAggs;
  query->groupClause = select->groupClause;
  if (division.form != Form::kRows || !division.separates_rows(select->distinctClause)) {
    query->distinctClause = select->distinctClause;
  }
  query->sortClause = select->sortClause;
  query->limitCount = select->limitCount;
  query->limitOffset = select->limitOffset;
  query->limitOption = select->limitOption;
  return query;
}

}  // namespace

std::vector<Slot> output_columns(const Division& division) {
  std::vector<Slot> columns = {{output_column(kShapeColumn, INT4OID), "shape"},
                               {output_column(kCountColumn, INT8OID), "count"}};
  columns.insert(columns.end(), division.slots.begin(), division.slots.end());
  return columns;
}

Query* finish_query(const Division& division, double expected_rows) {
  RangeTblEntry* output = output_entry(division);
  output->rtekind = RTE_NAMEDTUPLESTORE;
  output->enrname = output->eref->aliasname;
  output->enrtuples = expected_rows;
  return copy_of(finish_over(division, output));
}

std::vector<std::string> finish_query_text(const Division& division) {
  // PostgreSQL cannot print a tuplestore, but a CTE looks the same.
  RangeTblEntry* output = output_entry(division);
  output->rtekind = RTE_CTE;
  output->ctename = output->eref->aliasname;
  std::istringstream text(fenced(pg_get_querydef, copy_of(finish_over(division, output)), true));
  std::vector<std::string> lines;
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  return lines;
}

}  // namespace cqap::pg::query
