#include "pg/translate/divide/groups.h"

#include "pg/translate/divide/determined.h"
#include "pg/translate/normalize/keys.h"

extern "C" {
#include <optimizer/optimizer.h>
}

namespace cqap::pg::query {
namespace {

// The arm's columns that the answer must give.
Expressions outputs_for(const LevelJoin& join, const Arm& arm, const Expressions& read) {
  return columns_in(
      list_of({join.in_arm(arm, as_node(list_of(read))), as_node(list_of(arm.conditions))}));
}

Determined determined_by(const LevelJoin& join, const Expressions& keys) {
  Expressions known;
  for (Node* key : keys) {
    if (join.covers(key)) known.push_back(join.in_arm(join.arms[0], key));
  }
  return {join.arms[0], known};
}

// By a key of the level's own table.
bool determines_in_level(const Query* level, const Expressions& keys, Node* column) {
  const int index = castNode(Var, column)->varno;
  const auto is_among_keys = [&](const Expressions& key) {
    return std::ranges::all_of(key, [&](Node* part) { return contains(keys, part); });
  };
  return (contains(keys, column) && equal_by_image(column)) ||
         (entry_of(level, index)->rtekind == RTE_RELATION &&
          std::ranges::any_of(keys_of_entry(level, index), is_among_keys));
}

std::optional<std::vector<Term>> counted_terms(const Arm& arm, const Expressions& outputs) {
  if (arm.may_overlap) return std::nullopt;
  const auto is_counted = [&](Node* expression) {
    return arm.occurrences[storable_in(expression).value()].counts_duplicates;
  };
  std::vector<Term> terms;
  Expressions known = arm.bag_identity;
  std::erase_if(known, [&](Node* each) { return !IsA(each, Var) || !is_counted(each); });
  for (Node* expression : arm.set_identity) {
    if (columns_in(expression).empty()) continue;
    const std::optional<int> occurrence = storable_in(expression);
    const std::optional<Codec> codec = distinct_codec(expression);
    if (!occurrence || !codec) return std::nullopt;
    terms.push_back({expression, *codec, occurrence});
    known.push_back(expression);
  }
  const Determined determined(arm, known);
  const auto is_determined = [&](Node* column) {
    return is_counted(column) || determined.includes_image(column);
  };
  return std::ranges::all_of(outputs, is_determined) ? std::optional(terms) : std::nullopt;
}

}  // namespace

Expressions sorted_or_grouped(const Query* level, List* clause) {
  return items_of(fenced(get_sortgrouplist_exprs, clause, level->targetList));
}

Expressions keys_of(const Query* level, List* clause) {
  Expressions keys;
  for (SortGroupClause* key : items_of<SortGroupClause>(clause)) {
    Node* expression = fenced(get_sortgroupclause_expr, key, level->targetList);
    if (key->eqop == equality_of(expression)) keys.push_back(expression);
  }
  return keys;
}

bool is_plain_in_arms(const LevelJoin& join, Node* column) {
  return !join.arms.empty() && std::ranges::all_of(join.arms, [&](const Arm& arm) {
    Node* value = without_relabeling(join.in_arm(arm, column));
    return IsA(value, Var) && image_codec(type_of(value)) == image_codec(type_of(column));
  });
}

bool has_one_shape(const LevelJoin& join, const Expressions& read) {
  const auto is_plain = [&](Node* column) { return is_plain_in_arms(join, column); };
  return join.arms.size() <= 1 || (join.core_decides() && std::ranges::all_of(read, is_plain));
}

bool rest_adds_no_rows(const Query* level, const LevelJoin& join) {
  return join.rest.items.empty() &&
         std::ranges::all_of(join.rest.left_joins,
                             [&](const LeftJoin& each) { return has_one_partner(level, each); });
}

bool determines(const Query* level, const LevelJoin& join, const Expressions& keys, Node* column) {
  return determines_in_level(level, keys, column) ||
         (join.arms.size() == 1 &&
          determined_by(join, keys).includes_image(join.in_arm(join.arms[0], column)));
}

bool rows_are_groups(const Query* level, const LevelJoin& join, const Expressions& keys,
                     const Expressions& read) {
  if (!has_one_shape(join, read) || !rest_adds_no_rows(level, join)) return false;
  if (join.arms.size() != 1) {
    return std::ranges::all_of(read,
                               [&](Node* each) { return determines_in_level(level, keys, each); });
  }
  const Determined determined = determined_by(join, keys);
  return std::ranges::all_of(outputs_for(join, join.arms[0], read),
                             [&](Node* column) { return determined.includes_image(column); });
}

bool mark_counted(LevelJoin& join, const Expressions& read) {
  std::vector<std::vector<Term>> terms;
  for (const Arm& arm : join.arms) {
    const auto of_arm = counted_terms(arm, outputs_for(join, arm, read));
    if (!of_arm) return false;
    terms.push_back(*of_arm);
  }
  for (std::size_t i = 0; i < terms.size(); ++i) join.arms[i].counted = terms[i];
  return true;
}

bool has_no_duplicates(const LevelJoin& join, const Expressions& read) {
  if (join.arms.size() != 1) return join.arms.empty();
  const Arm& arm = join.arms[0];
  const Determined determined(arm, outputs_for(join, arm, read));
  for (int i = 0; i < std::ssize(arm.occurrences); ++i) {
    if (arm.has(i) && arm.occurrences[i].counts_duplicates && !determined.includes_row(i))
      return false;
  }
  return std::ranges::all_of(arm.set_identity,
                             [&](Node* part) { return determined.includes_value(part); });
}

std::optional<Expressions> keys_of_rows(const Query* level, const LevelJoin& join,
                                        const Expressions& read) {
  Expressions all = read;
  for (const int index : join.entries) {
    const std::optional<Expressions> key = join.key_of(level, index);
    const bool is_table = entry_of(level, index)->rtekind == RTE_RELATION;
    if (!key || !(is_table || std::ranges::all_of(*key, equal_by_image))) return std::nullopt;
    for (Node* column : *key) find_or_add(all, column);
  }
  const auto is_plain = [&](Node* column) { return is_plain_in_arms(join, column); };
  if (!join.core_decides() || !std::ranges::all_of(all, is_plain)) return std::nullopt;
  return all;
}

}  // namespace cqap::pg::query
