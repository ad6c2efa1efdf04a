#include "pg/translate/contract/contract.h"

#include <algorithm>
#include <set>
#include <utility>

#include "pg/translate/contract/unique_keys.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parse_clause.h>
#include <parser/parse_oper.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

void check_outputs(const Query* query) {
  std::set<std::string> names;
  for (const TargetEntry* output : outputs_of(query)) {
    const std::string name = in_quotes(output->resname);
    if (!names.insert(name).second) {
      raise(ERRCODE_DUPLICATE_COLUMN, "column " + name + " specified more than once", {},
            "Give each output column a name of its own with AS.");
    }
    const Oid type = type_of(output->expr);
    if (fenced(get_typtype, type) == TYPTYPE_PSEUDO) {
      refuse("output columns of a pseudo-type",
             "Column " + name + " has type " + fenced(format_type_be, type) + ".",
             "Output its fields, or cast it to a named type.");
    }
  }
  if (names.empty()) {
    refuse("a query with no output columns", "A function must return something.",
           "Write SELECT EXISTS (...) to ask whether there is a row.");
  }
}

void check_aggregates(const Query* query) {
  for (const auto [node, depth] : nodes_of(upper_expressions(query))) {
    const Aggref* aggregate = CQAP_NODE_IF(Aggref, node);
    if (aggregate == nullptr || static_cast<int>(aggregate->agglevelsup) != depth) continue;
    if (!is_count(*aggregate)) {
      refuse(std::string("the aggregate ") + fenced(get_func_name, aggregate->aggfnoid) + "()",
             "The only aggregate that an index can hold is count().",
             "Build the index on the rows with their keys, and aggregate its result.");
    }
    if (depth > 0) {
      refuse("a count of the outer query inside a subquery",
             "The count belongs to the query around the subquery that it is written in.",
             "Output the count, and use it in a query on the index's result.");
    }
  }
}

// Such an expression is never NULL, so it is true just when it would let a row through WHERE.
bool is_exists_test(Node* expression) {
  if (const auto* link = CQAP_NODE_IF(SubLink, expression)) {
    return link->subLinkType == EXISTS_SUBLINK;
  }
  const auto* junction = CQAP_NODE_IF(BoolExpr, expression);
  return junction != nullptr && std::ranges::all_of(items_of(junction->args), is_exists_test);
}

Form form_of(const Query* query) {
  const bool one_row = list_length(query->targetList) == 1 && query->groupClause == NIL &&
                       query->havingQual == nullptr && query->limitCount == nullptr &&
                       query->limitOffset == nullptr;
  Node* first = as_node(outputs_of(query)[0]->expr);
  if (one_row && IsA(first, Aggref)) return Form::kLoneCount;
  if (query->hasAggs || query->groupClause != NIL || query->havingQual != nullptr) {
    return Form::kGroups;
  }
  const bool bare = query->rtable == NIL && query->jointree->quals == nullptr;
  return one_row && bare && is_exists_test(first) ? Form::kExists : Form::kRows;
}

// SELECT * FROM (operation), with the operation's ORDER BY and LIMIT.
Query* select_around(Query* operation) {
  Query* select = select_from(subquery_entry(operation), nullptr);
  for (TargetEntry* output : outputs_of(operation)) {
    add_target(select, as_node(fenced(makeVarFromTargetEntry, 1, output)), output->resname)
        ->ressortgroupref = std::exchange(output->ressortgroupref, 0);
  }
  std::swap(select->sortClause, operation->sortClause);
  std::swap(select->limitCount, operation->limitCount);
  std::swap(select->limitOffset, operation->limitOffset);
  std::swap(select->limitOption, operation->limitOption);
  return select;
}

bool has_equality(const Node* expression) {
  return fenced(lookup_type_cache, type_of(expression), TYPECACHE_EQ_OPR)->eq_opr != InvalidOid;
}

Expressions stand_ins(Query* query, Node* expression);

Expressions key_columns(RangeTblEntry* table, int index) {
  const auto keys = unique_keys(table->relid, table->inh);
  Expressions columns;
  if (keys.empty()) return columns;
  for (const AttrNumber number : keys[0])
    columns.push_back(table_column(index, table->relid, number));
  return columns;
}

// Makes the subquery output the stand-ins for one of its columns.
Expressions exported_stand_ins(RangeTblEntry* entry, const Var& column) {
  Query* subquery = entry->subquery;
  Expressions columns;
  // Junk only serves an ORDER BY, which means nothing in a subquery that can be indexed.
  List* outputs = NIL;
  for (TargetEntry* output : outputs_of(subquery)) append(outputs, output);
  subquery->targetList = outputs;
  subquery->sortClause = NIL;
  for (Node* inner :
       stand_ins(subquery, as_node(outputs_of(subquery)[column.varattno - 1]->expr))) {
    TargetEntry* added = add_target(subquery, inner, "key");
    append(entry->eref->colnames, fenced(makeString, added->resname));
    columns.push_back(as_node(fenced(makeVarFromTargetEntry, column.varno, added)));
  }
  return columns;
}

Expressions column_stand_ins(Query* query, const Var& column) {
  RangeTblEntry* entry = entry_of(query, column.varno);
  if (entry->rtekind == RTE_RELATION) {
    Expressions key = key_columns(entry, column.varno);
    if (!key.empty()) return key;
  } else if (entry->rtekind == RTE_JOIN && column.varattno > 0) {
    return stand_ins(query, items_of(entry->joinaliasvars)[column.varattno - 1]);
  } else if (entry->rtekind == RTE_SUBQUERY && column.varattno > 0 && !entry->lateral &&
             entry->subquery->setOperations == nullptr) {
    return exported_stand_ins(entry, column);
  }
  refuse(std::string("output of type ") + fenced(format_type_be, column.vartype) + " without a key",
         "The type has no equality, and " + in_quotes(entry->eref->aliasname) +
             " has no unique, not null key to tell its rows apart.",
         "Add a primary key to the table, or cast the column to a type such as text or jsonb.");
}

// Expressions that can be compared and that together determine this one.
Expressions stand_ins(Query* query, Node* expression) {
  if (has_equality(expression)) return {expression};
  Expressions found;
  for (Node* column : columns_in(expression)) {
    const Expressions more = has_equality(column) ? Expressions{column}
                                                  : column_stand_ins(query, *castNode(Var, column));
    found.insert(found.end(), more.begin(), more.end());
  }
  return found;
}

// What tells apart the values of an output that has no equality.
enum class Apart : std::uint8_t { kByKey, kByImage };

void make_distinct(Query* query, Apart apart) {
  query->distinctClause = copy_of(query->sortClause);
  for (TargetEntry* output : outputs_of(query)) {
    if (output->ressortgroupref != 0) continue;  // it is in ORDER BY
    if (has_equality(as_node(output->expr))) {
      add_to_distinct(query, output);
    } else if (apart == Apart::kByImage) {
      add_record_to_distinct(query, row_of({copy_of(as_node(output->expr))}), kRecordImageLess);
    } else {
      for (Node* stand_in : stand_ins(query, as_node(output->expr))) {
        add_to_distinct(query, add_target(query, stand_in, nullptr));
      }
    }
  }
  if (query->distinctClause == NIL) {
    add_to_distinct(query, add_target(query, integer_constant(0), nullptr));
  }
}

Contract make_contract(Query* query, Apart apart) {
  check_clauses(query);
  check_outputs(query);
  check_aggregates(query);
  Contract contract{form_of(query), query, query};
  if (contract.form != Form::kRows || query->distinctClause != NIL) return contract;
  const auto* operation = CQAP_NODE_IF(SetOperationStmt, query->setOperations);
  if (operation != nullptr) contract.select = select_around(copy_of(query));
  make_distinct(contract.select, apart);
  contract.adds_distinct = operation == nullptr || operation->all;
  if (contract.adds_distinct) contract.plain = contract.select;
  return contract;
}

}  // namespace

void check_clauses(const Query* query) {
  constexpr const char* kAfterwards = "Build the index without it, and apply it to the result.";
  if (query->hasWindowFuncs) {
    refuse("window functions", "A window depends on rows that are duplicates.", kAfterwards);
  }
  if (query->hasTargetSRFs) {
    refuse("set-returning functions in the select list", "Each row must come from the join.",
           kAfterwards);
  }
  if (query->hasDistinctOn) {
    refuse("DISTINCT ON", "An index removes only whole duplicate rows.", kAfterwards);
  }
  if (query->groupingSets != NIL) {
    refuse("GROUPING SETS, ROLLUP or CUBE", "An index counts by one set of columns.",
           "Build the index on the finest groups, and add up its counts.");
  }
}

bool is_count(const Aggref& aggregate) {
  return aggregate.aggfnoid == F_COUNT_ || aggregate.aggfnoid == F_COUNT_ANY;
}

List* upper_expressions(const Query* query) {
  return list_of({as_node(query->targetList), query->havingQual});
}

void add_to_distinct(Query* query, TargetEntry* target) {
  SortGroupClause* clause = CQAP_NEW_NODE(SortGroupClause);
  clause->tleSortGroupRef = fenced(assignSortGroupRef, target, query->targetList);
  fenced(get_sort_group_operators, type_of(target->expr), false, true, false, &clause->sortop,
         &clause->eqop, nullptr, &clause->hashable);
  append(query->distinctClause, clause);
}

void add_record_to_distinct(Query* query, Node* record, Oid less) {
  SortGroupClause* clause = CQAP_NEW_NODE(SortGroupClause);
  TargetEntry* target = add_target(query, record, nullptr);
  clause->tleSortGroupRef = fenced(assignSortGroupRef, target, query->targetList);
  clause->sortop = less;
  clause->eqop = fenced(get_equality_op_for_ordering_op, less, nullptr);
  append(query->distinctClause, clause);
}

Contract contract_of(Query* query) { return make_contract(query, Apart::kByKey); }

Query* plain_query_without_keys(const Query* query) {
  return make_contract(copy_of(query), Apart::kByImage).plain;
}

}  // namespace cqap::pg::query
