#pragma once

#include <vector>

#include "pg/translate/tree.h"

// The FROM and WHERE of one query level, in a form from which tables can be taken out one by one.
// The level must not refer to a level around it; see outer_references.h.

namespace cqap::pg::query {

struct LeftJoin {
  Node* nullable = nullptr;  // a join tree
  Node* condition = nullptr;
  int index = 0;  // of the join's range table entry
};

// The product of `items`, then each left join in turn, then the conditions. Inner joins commute
// with the left joins beside them, so any join tree can be written so. A FULL JOIN is one item.
struct FromList {
  Expressions items;  // RangeTblRefs, or join trees
  std::vector<LeftJoin> left_joins;
  Expressions conditions;
};

FromList read_from_list(const Query* level);
// Gives the level that join tree, and empties the range table entries that it does not reach.
void write_from_list(Query* level, const FromList& from);

// The range table index of an item, or 0 if it is a join tree.
int index_of(const Node* item);
Node* item_for(int index);
// The range table indexes in a join tree, without those of the joins.
std::vector<int> entries_in(Node* tree);

// The parts of a condition, at any depth of ANDs.
Expressions conjuncts_of(Node* condition);
// The range table indexes of an expression's own Vars, each once.
std::vector<int> entries_read_by(void* expression);
bool reads_only(void* expression, const std::vector<int>& entries);
bool reads_any(void* expression, const std::vector<int>& entries);

// The parts of a LATERAL entry that may read other entries, as one expression of its level.
Node* lateral_references_of(const RangeTblEntry* entry);

// The different Vars of a level, wherever they stand in it or in its subqueries.
Expressions columns_of_level(Query* level);
// Replaces them, in place, where `replacement` returns an expression.
void replace_columns_of_level(Query* level, const std::function<Node*(const Var&)>& replacement);

// SELECT FROM `items` WHERE `conditions`, as a subquery of the level that they come from. Their
// columns keep their numbers, and the level's other columns become outer references.
Query* subquery_over(const Query* level, const Expressions& items, const Expressions& conditions);

// Makes the level's columns refer to its tables, and never to its joins. That must be done before
// its FROM is written.
void remove_join_aliases(Query* level);
// Does that too, and merges into the level each subquery or view in FROM that only selects and
// projects, as PostgreSQL's planner would.
void pull_up_subqueries(Query* level);

// Whether the query only selects, joins and projects, apart perhaps from DISTINCT and ORDER BY.
bool only_selects(const Query* query);

}  // namespace cqap::pg::query
