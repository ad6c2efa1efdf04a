#include "pg/translate/distinct/without_duplicates.h"

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "base/error.h"
#include "base/interrupts.h"
#include "pg/translate/analyse/expand.h"
#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/distinct/uniqueness.h"

extern "C" {
#include <commands/defrem.h>
#include <nodes/makefuncs.h>
#include <optimizer/optimizer.h>
#include <rewrite/rewriteHandler.h>
}

namespace cqap::pg::query {
namespace {

void rename_repeated_outputs(Query* query) {
  const std::vector<TargetEntry*> outputs = outputs_of(query);
  std::set<std::string> taken;
  std::vector<TargetEntry*> repeated;
  for (TargetEntry* output : outputs) {
    if (!taken.insert(output->resname).second) repeated.push_back(output);
  }
  for (TargetEntry* output : repeated) {
    const char* name = output->resname;
    for (int number = 2; !taken.insert(output->resname).second; ++number) {
      check_interrupts();
      output->resname = fenced(makeObjectName, name, nullptr, std::to_string(number).c_str());
    }
  }
}

// Whether the statement's own clauses make it a set. Groups are never merged, even if they give
// equal rows.
bool is_set_by_form(const Query* query) {
  const auto* operation = CQAP_NODE_IF(SetOperationStmt, query->setOperations);
  return is_grouped(query) || (query->distinctClause != NIL && !query->hasDistinctOn) ||
         (operation != nullptr && !operation->all);
}

bool needs_select_around(Query* query) {
  return query->setOperations != nullptr || query->hasDistinctOn || query->rowMarks != NIL ||
         std::ranges::any_of(outputs_of(query), [](const TargetEntry* output) {
           Node* expression = as_node(output->expr);
           return !has_equality(expression) && !follows_from_columns(expression);
         });
}

// SELECT * FROM (inner), which takes over WITH, ORDER BY and LIMIT.
Query* select_around(Query* inner) {
  const std::size_t outputs = outputs_of(inner).size();
  Expressions sort_keys;
  for (SortGroupClause* key : items_of<SortGroupClause>(inner->sortClause)) {
    TargetEntry* target = fenced(get_sortgroupclause_tle, key, inner->targetList);
    if (std::exchange(target->resjunk, false)) target->resname = fenced(pstrdup, "sort_key");
    sort_keys.push_back(as_node(target));
  }
  move_junk_to_end(inner);
  Query* select = select_from(subquery_entry(inner), nullptr);
  for (TargetEntry* target : outputs_of(inner)) {
    const bool is_output = std::cmp_less_equal(target->resno, outputs);
    TargetEntry* column = add_target(select, as_node(fenced(makeVarFromTargetEntry, 1, target)),
                                     is_output ? target->resname : nullptr);
    if (std::ranges::count(sort_keys, as_node(target)) > 0) {
      column->ressortgroupref = target->ressortgroupref;
    }
  }
  // DISTINCT ON chooses its rows by the order, so there the subquery keeps it too.
  select->sortClause = copy_of(inner->sortClause);
  if (!inner->hasDistinctOn) inner->sortClause = NIL;
  std::swap(select->limitCount, inner->limitCount);
  std::swap(select->limitOffset, inner->limitOffset);
  std::swap(select->limitOption, inner->limitOption);
  std::swap(select->cteList, inner->cteList);
  std::swap(select->hasRecursive, inner->hasRecursive);
  std::swap(select->hasModifyingCTE, inner->hasModifyingCTE);
  for (const auto [node, depth] : nodes_of(inner)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry != nullptr && entry->rtekind == RTE_CTE &&
        static_cast<int>(entry->ctelevelsup) == depth - 1) {
      ++entry->ctelevelsup;
    }
  }
  return select;
}

// A copy with views and CTEs as subqueries, so that their tables' keys can be seen. A statement
// that cannot be expanded is copied as it is.
Query* expanded_if_possible(const Query* query) {
  Query* expanded = nullptr;
  return refusal_of([&] { expanded = expand(query).query; }) ? copy_of(query) : expanded;
}

// Null if the statement needs no DISTINCT.
Query* with_distinct_if_needed(const Query* statement, bool trusts_keys = true) {
  if (is_set_by_form(statement)) return nullptr;
  Query* distinct = copy_of(statement);
  if (needs_select_around(distinct)) distinct = select_around(distinct);
  add_distinct(distinct);
  return trusts_keys && distinct_is_needless(expanded_if_possible(distinct)) ? nullptr : distinct;
}

Query* locked_copy(const Query* analysed) {
  Query* statement = copy_of(analysed);
  fenced(AcquireRewriteLocks, statement, true, false);
  return statement;
}

Query* as_set(const Query* analysed, bool trusts_keys) {
  Query* statement = locked_copy(analysed);
  rename_repeated_outputs(statement);
  Query* distinct = with_distinct_if_needed(statement, trusts_keys);
  return distinct != nullptr ? distinct : statement;
}

}  // namespace

Query* without_duplicates(const Query* analysed) { return as_set(analysed, true); }

Query* without_duplicates_despite_keys(const Query* analysed) { return as_set(analysed, false); }

bool could_repeat_rows(const Query* analysed) {
  return with_distinct_if_needed(locked_copy(analysed)) != nullptr;
}

}  // namespace cqap::pg::query
