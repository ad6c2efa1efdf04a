#include "pg/translate/divide/fetched_columns.h"

#include "pg/translate/divide/groups.h"
#include "pg/translate/normalize/normalize.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// The columns that the level reads on all the rows of its join, and not only on those it returns.
Expressions read_early(const Query* level, const LevelJoin& join) {
  Expressions early = aggregates_of(level);
  std::vector<List*> clauses = {level->sortClause};
  for (const WindowClause* window : items_of<WindowClause>(level->windowClause)) {
    clauses.insert(clauses.end(), {window->partitionClause, window->orderClause});
  }
  for (List* clause : clauses) early.push_back(as_node(list_of(sorted_or_grouped(level, clause))));
  early.push_back(level->havingQual);
  LevelJoin inner;
  inner.entries = join.entries;
  inner.rest = {join.rest.items, {}, join.rest.conditions};
  return inner.columns_read(level, as_node(list_of(early)));
}

// Fetching a row costs about as much as listing a hundred. So a column of fixed size is copied,
// unless a LIMIT bounds the rows. A core of one table would be no faster than its B-tree otherwise.
bool is_worth_a_fetch(const Query* level, const LevelJoin& join, Node* column) {
  const auto stores_it = [&](const Arm& arm) { return arm.equates(join.in_arm(arm, column)); };
  if (equal_by_image(column) && std::ranges::all_of(join.arms, stores_it)) return false;
  const auto is_join = [](const Arm& arm) {
    return arm.occurrences.size() > 1 || std::ranges::any_of(arm.accesses, [](const Access& each) {
             return each.operand.kind == Operand::Kind::kCore;
           });
  };
  return level->limitCount != nullptr ||
         (fenced(get_typlen, type_of(column)) < 0 && std::ranges::any_of(join.arms, is_join));
}

// Listing a key in place of the columns must not split the level's groups.
bool keeps_groups(const Query* level, const LevelJoin& join, const Expressions& key) {
  if (!is_grouped(level) && level->distinctClause == NIL) return true;
  const Expressions keys =
      keys_of(level, is_grouped(level) ? level->groupClause : level->distinctClause);
  return std::ranges::all_of(key, [&](Node* part) { return determines(level, join, keys, part); });
}

}  // namespace

std::vector<Fetch> choose_fetches(const Query* level, const LevelJoin& join) {
  std::vector<Fetch> fetches;
  const Expressions early = read_early(level, join);
  for (const int index : join.entries) {
    if (entry_of(level, index)->rtekind != RTE_RELATION) continue;
    const std::optional<Expressions> key = join.key_of(level, index);
    if (!key) continue;
    const auto is_own = [&](Node* column) { return castNode(Var, column)->varno == index; };
    Fetch fetch{index, *key, {}};
    bool wanted = false;
    for (Node* column : std::span(join.columns).first(join.needed)) {
      if (!is_own(column) || contains(*key, column) || contains(early, column)) continue;
      fetch.columns.push_back(column);
      wanted |= is_worth_a_fetch(level, join, column);
    }
    wanted = wanted && level->groupingSets == NIL && keeps_groups(level, join, *key);
    for (Node* column : join.table_only) {
      if (is_own(column)) fetch.columns.push_back(column);
      wanted |= is_own(column);
    }
    if (wanted) fetches.push_back(fetch);
  }
  return fetches;
}

Expressions with_keys_for(const std::vector<Fetch>& fetches, Expressions read) {
  for (const Fetch& fetch : fetches) {
    std::erase_if(read, [&](Node* column) { return contains(fetch.columns, column); });
    for (Node* column : fetch.key) find_or_add(read, column);
  }
  return read;
}

}  // namespace cqap::pg::query
