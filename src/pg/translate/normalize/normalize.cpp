#include "pg/translate/normalize/normalize.h"

#include "pg/translate/normalize/from_list.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/outer_joins.h"
#include "pg/translate/normalize/subqueries.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <utils/fmgroids.h>
#include <utils/syscache.h>
}

namespace cqap::pg::query {
namespace {

// Under EXISTS, what a level outputs plays no part.
void drop_outputs(Query* level) {
  if (is_grouped(level) || level->hasTargetSRFs || level->limitOffset != nullptr ||
      level->limitOption == LIMIT_OPTION_WITH_TIES) {
    return;
  }
  level->targetList = level->sortClause = level->distinctClause = level->windowClause = NIL;
  level->hasWindowFuncs = level->hasDistinctOn = false;
  if (constant_count(level->limitCount).value_or(0) > 0) level->limitCount = nullptr;
}

// count(x) is count(*) where x is never NULL.
void count_rows(Query* level) {
  const Expressions items = read_from_list(level).items;
  const auto has_value = [&](Node* argument) {
    if (const Const* constant = CQAP_NODE_IF(Const, argument)) return !constant->constisnull;
    const Var* var = CQAP_NODE_IF(Var, argument);
    if (var == nullptr || var->varattno != 0) return is_never_null(level, argument);
    return std::ranges::count(items, var->varno, index_of) > 0 &&
           entry_of(level, var->varno)->rtekind == RTE_RELATION;
  };
  for (const auto [node, depth] :
       nodes_of(list_of({as_node(level->targetList), level->havingQual}))) {
    Aggref* count = CQAP_NODE_IF(Aggref, node);
    if (count == nullptr || depth > 0 || count->aggfnoid != F_COUNT_ANY ||
        count->aggdistinct != NIL || count->aggorder != NIL ||
        !has_value(as_node(linitial_node(TargetEntry, count->args)->expr))) {
      continue;
    }
    count->aggfnoid = F_COUNT_;
    count->aggstar = true;
    count->args = count->aggargtypes = NIL;
    count->inputcollid = InvalidOid;
  }
}

// A FromList puts the left joins last, so no item may read their nullable sides.
bool has_lateral_after_left_join(const Query* level) {
  const FromList from = read_from_list(level);
  for (Node* item : from.items) {
    for (const int index : entries_in(item)) {
      if (!entry_of(level, index)->lateral) continue;
      const auto is_read = [&](const LeftJoin& join) {
        return reads_any(lateral_references_of(entry_of(level, index)), entries_in(join.nullable));
      };
      if (std::ranges::any_of(from.left_joins, is_read)) return true;
    }
  }
  return false;
}

}  // namespace

Expressions aggregates_of(const Query* level) {
  Expressions aggregates;
  for (const auto [node, depth] :
       nodes_of(list_of({as_node(level->targetList), level->havingQual}))) {
    const Aggref* aggregate = CQAP_NODE_IF(Aggref, node);
    if (aggregate != nullptr && static_cast<int>(aggregate->agglevelsup) == depth) {
      find_or_add(aggregates, node);
    }
  }
  return aggregates;
}

Oid sort_operator_of(const Aggref* aggregate) {
  return fenced(GetSysCacheOid, AGGFNOID, Anum_pg_aggregate_aggsortop,
                ObjectIdGetDatum(aggregate->aggfnoid), 0, 0, 0);
}

bool ignores_duplicates(const Aggref* aggregate) {
  return aggregate->aggdistinct != NIL || sort_operator_of(aggregate) != InvalidOid;
}

bool duplicates_matter(const Query* level, Need need) {
  if (is_grouped(level)) {
    return !std::ranges::all_of(aggregates_of(level), [](Node* aggregate) {
      return ignores_duplicates(castNode(Aggref, aggregate));
    });
  }
  if (level->hasWindowFuncs) return true;
  if (level->distinctClause != NIL) return false;
  if (level->limitOffset != nullptr) return true;
  if (level->limitCount == nullptr || level->limitOption == LIMIT_OPTION_WITH_TIES) {
    return need == Need::kBag || level->limitCount != nullptr;
  }
  return need != Need::kExists && constant_count(level->limitCount) != 1;
}

bool normalize_level(Query* level, Need need) {
  if (level->cteList != NIL) return false;
  if (level->setOperations != nullptr && !set_operation_as_select(level)) return false;
  if (need == Need::kExists) drop_outputs(level);
  remove_join_aliases(level);
  if (has_lateral_after_left_join(level)) return false;
  pull_up_subqueries(level);
  simplify_outer_joins(level, duplicates_matter(level, need));
  if (level->hasAggs) count_rows(level);
  return true;
}

}  // namespace cqap::pg::query
