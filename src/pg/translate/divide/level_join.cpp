#include "pg/translate/divide/level_join.h"

#include <utility>

#include "pg/compat/query_tree.h"
#include "pg/translate/divide/conditions.h"
#include "pg/translate/flatten/flatten.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/recursion.h"
#include "pg/translate/normalize/subqueries.h"
#include "pg/translate/partition.h"
#include "query/var_set.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <optimizer/clauses.h>
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

bool has(const std::vector<int>& entries, int index) {
  return std::ranges::count(entries, index) > 0;
}

Node* upper_clauses(const Query* level) {
  return as_node(list_of({as_node(level->targetList), level->havingQual}));
}

// All the expressions of a FROM and WHERE.
Expressions expressions_of(const Query* level, const FromList& from) {
  Expressions all = from.conditions;
  Expressions trees = from.items;
  for (const LeftJoin& join : from.left_joins) {
    all.push_back(join.condition);
    trees.push_back(join.nullable);
  }
  for (Node* tree : trees) {
    all.push_back(tree);
    for (const int index : entries_in(tree)) {
      const RangeTblEntry* entry = entry_of(level, index);
      if (entry->lateral) all.push_back(lateral_references_of(entry));
    }
  }
  return all;
}

bool reads_beyond(const Query* level, int index, const std::vector<int>& entries) {
  const RangeTblEntry* entry = entry_of(level, index);
  return entry->lateral && !reads_only(lateral_references_of(entry), entries);
}

// Whether flattening the entry succeeds, by itself or, if it is LATERAL, after those taken.
bool can_take(const Query* level, int index, const std::vector<int>& taken) {
  constexpr int kMaxValues = 8;  // each is a branch, and two such lists reach the limit on those
  const RangeTblEntry* entry = entry_of(level, index);
  if (reads_beyond(level, index, taken)) return false;
  if (entry->rtekind == RTE_RELATION) return !refusal_of([&] { check_table(entry); });
  if (entry->rtekind == RTE_VALUES) return list_length(entry->values_lists) <= kMaxValues;
  // Some applications count on the ORDER BY of a subquery.
  if (entry->rtekind != RTE_SUBQUERY || entry->subquery->sortClause != NIL) return false;
  Expressions items;
  for (const int earlier : entry->lateral ? taken : std::vector<int>())
    items.push_back(item_for(earlier));
  items.push_back(item_for(index));
  const std::optional<Error> refusal =
      refusal_of([&] { flatten(subquery_over(level, items, {}), {}); });
  if (refusal && refusal->code() == ErrorCode::kLimitExceeded) throw Error(*refusal);
  return !refusal;
}

// Flattening forgets which conditions were a security barrier view's, and so which must come first.
void check_leakproof(const Conjunction& conjunction) {
  Expressions evaluated = conjunction.conditions;
  evaluated.insert(evaluated.end(), conjunction.set_identity.begin(),
                   conjunction.set_identity.end());
  for (const Occurrence& occurrence : conjunction.occurrences) {
    for (const Scan& scan : occurrence.scans) {
      evaluated.push_back(as_node(list_of(scan.filters)));
      if (scan.columns) evaluated.push_back(as_node(list_of(*scan.columns)));
    }
  }
  if (fenced(contain_leaked_vars, as_node(list_of(evaluated)))) {
    refuse("a security barrier view with conditions that are not leakproof",
           "Such a condition could see rows that the view hides.");
  }
}

bool has_security_barrier(Query* query) {
  return std::ranges::any_of(nodes_of(query), [](Nested nested) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return entry != nullptr && entry->security_barrier;
  });
}

// One try at taking a given set of items.
class Attempt {
 public:
  Attempt(const Query* level, const JoinWanted& wanted, std::vector<int> entries, Cores& cores)
      : level_(level), wanted_(wanted), cores_(cores) {
    join_.entries = std::move(entries);
    const FromList from = read_from_list(level);
    join_.rest.left_joins = from.left_joins;
    for (Node* item : from.items) {
      (has(join_.entries, index_of(item)) ? own_ : join_.rest).items.push_back(item);
    }
    for (Node* condition : from.conditions) {
      (reads_only(condition, join_.entries) ? own_ : join_.rest).conditions.push_back(condition);
    }
  }

  // An item that stays in the rim may still narrow the core, if an equality ties it to one of its
  // columns: that column is IN the item's values. Those in `except` are left alone.
  void narrow_by_rest(const std::vector<int>& except) {
    for (Node* item : Expressions(join_.rest.items)) {
      const int index = index_of(item);
      if (index == 0 || entry_of(level_, index)->lateral || has(except, index)) continue;
      for (Node* condition : Expressions(join_.rest.conditions)) {
        if (narrow_by(index, condition)) break;
      }
    }
  }

  void make_arms() {
    choose_columns();
    taken_ = copy_of(level_);
    write_from_list(taken_, own_);
    // Flattening must see all that is done with its columns.
    Expressions uses = expressions_of(level_, join_.rest);
    uses.push_back(level_->havingQual);
    taken_->havingQual = as_node(list_of(uses));
    Query* bare = copy_of(taken_);
    bare->targetList = NIL;
    bare->havingQual = nullptr;
    const bool guarded = has_security_barrier(bare);

    for (Conjunction& conjunction : flatten(taken_, join_.columns)) {
      if (guarded) check_leakproof(conjunction);
      if (!wanted_.duplicates_matter) forget_duplicates(conjunction);
      const Arm& arm =
          join_.arms.emplace_back(sort_conditions(std::move(conjunction), join_.needed, cores_));
      // The planner may move a part of HAVING to WHERE.
      if (guarded && !arm.conditions.empty() &&
          (!wanted_.may_be_listed || !join_.is_whole_level() || level_->havingQual != nullptr)) {
        refuse("a security barrier view whose conditions the rim would test",
               "Another condition could be tested first, and see rows that the view hides.");
      }
      if (arm.tables() > kMaxAtoms) {
        throw Error(ErrorCode::kLimitExceeded,
                    "cqap supports at most " + std::to_string(kMaxAtoms) + " tables in one join",
                    "The query has " + std::to_string(arm.tables()) + ".");
      }
    }
  }

  // Finds the tables that a request would have to list whole although the level narrows them. Those
  // that are items of the level go into `items`. Returns false if there are others.
  bool find_unnarrowed(std::vector<int>& items) const {
    bool only_items = true;
    for (const Arm& arm : join_.arms) {
      for (const int occurrence : unnarrowed_in(arm)) {
        const Occurrence& table = arm.occurrences[occurrence];
        only_items &= table.level == taken_;
        if (table.level == taken_) intern(items, table.index);
      }
    }
    return only_items;
  }

  LevelJoin& join() { return join_; }

 private:
  static void forget_duplicates(Conjunction& conjunction) {
    for (Occurrence& occurrence : conjunction.occurrences) occurrence.counts_duplicates = false;
    conjunction.bag_identity.clear();
    conjunction.set_identity.clear();
    conjunction.may_overlap = false;
  }

  // Whether two runs of the item give the same rows, and cost little.
  bool may_run_twice(int index, const Query* values) const {
    const RangeTblEntry* entry = entry_of(level_, index);
    return entry->rtekind == RTE_VALUES || array_unnested_by(values) != nullptr ||
           (entry->rtekind == RTE_SUBQUERY && isolated_recursion(entry->subquery) != nullptr);
  }

  bool narrow_by(int index, Node* tie) {
    const OpExpr* comparison = CQAP_NODE_IF(OpExpr, tie);
    if (comparison == nullptr || list_length(comparison->args) != 2) return false;
    Expressions sides = items_of(comparison->args);
    Oid equality = comparison->opno;
    if (reads_any(sides[0], {index})) {
      std::swap(sides[0], sides[1]);
      equality = fenced(get_commutator, equality);
    }
    if (equality == InvalidOid || !reads_any(sides[0], join_.entries) ||
        !reads_only(sides[0], join_.entries) || entries_read_by(sides[1]) != std::vector{index} ||
        !key_codecs(equality, type_of(sides[0]), type_of(sides[1]), comparison->inputcollid)) {
      return false;
    }
    FromList without = join_.rest;
    Expressions filters;
    std::erase_if(without.items, [&](Node* item) { return index_of(item) == index; });
    std::erase_if(without.conditions, [&](Node* condition) {
      if (reads_only(condition, {index})) filters.push_back(condition);
      return condition == tie || reads_only(condition, {index});
    });
    Query* values = subquery_over(level_, {item_for(index)}, filters);
    add_target(values, sides[1], "value");

    const auto is_tied_key = [&](const Expressions& key) {
      return key.size() == 1 && same(key[0], sides[1]) && equality == equality_of(sides[1]) &&
             comparison->inputcollid == collation_of(sides[1]);
    };
    Expressions others = expressions_of(level_, without);
    others.push_back(upper_clauses(level_));
    const bool only_filters = level_->groupingSets == NIL && !reads_any(list_of(others), {index}) &&
                              (!wanted_.duplicates_matter ||
                               std::ranges::any_of(keys_of_entry(level_, index), is_tied_key));
    const bool is_short = may_run_twice(index, values);
    if (!is_short && !(only_filters && has_node(values, T_Param))) return false;
    own_.conditions.push_back(
        sublink_of(SetTest{sides[0], values, equality, comparison->inputcollid}));
    if (only_filters) join_.rest = without;
    return true;
  }

  void choose_columns() {
    for (Node* column : join_.columns_read(level_, upper_clauses(level_))) {
      (castNode(Var, column)->varattno > 0 ? join_.columns : join_.table_only).push_back(column);
    }
    join_.needed = join_.columns.size();
    for (const int index : join_.entries) {
      const std::vector<Expressions> keys = keys_of_entry(level_, index);
      if (keys.empty()) continue;
      for (Node* column : keys[0]) find_or_add(join_.columns, column);
    }
    // A table that must be fetched cannot be taken out as a lookup.
    if (!join_.table_only.empty()) join_.needed = join_.columns.size();
  }

  std::vector<int> unnarrowed_in(const Arm& arm) const {
    Partition partition(arm.occurrences.size());
    for (const Equality& equality : arm.equalities) {
      partition.unite(equality.left.occurrence.value(), equality.right.occurrence.value());
    }
    const std::vector<int> components = partition.classes();
    const auto component_of = [&](const Term& term) { return components[term.occurrence.value()]; };
    std::vector<int> narrowed;
    for (const Access& access : arm.accesses) {
      if (cores_.varies(access.operand)) intern(narrowed, component_of(access.column));
    }
    std::vector<int> tested;
    for (const ExcludedValues& exclusion : arm.exclusions) {
      if (cores_.varies(exclusion.operand)) intern(tested, component_of(exclusion.column));
    }
    for (const std::vector<RangeBound>& range : arm.ranges) {
      for (const RangeBound& bound : range) intern(tested, component_of(bound.column));
    }
    for (Node* condition : arm.conditions) {
      std::vector<int> read;
      for (const int index : entries_read_by(condition)) intern(read, components[index - 1]);
      if (read.size() == 1 && !has_node(condition, T_Param)) continue;
      for (const int component : read) intern(tested, component);
    }
    const bool rest_narrows = !join_.rest.items.empty() || !join_.rest.conditions.empty();
    const bool lists_all = narrowed.empty() && (!wanted_.may_be_listed || rest_narrows);
    std::vector<int> found;
    for (int i = 0; i < std::ssize(components); ++i) {
      if (arm.has(i) && !has(narrowed, components[i]) &&
          (lists_all || has(tested, components[i]))) {
        found.push_back(i);
      }
    }
    return found;
  }

  const Query* level_;
  const JoinWanted& wanted_;
  Cores& cores_;
  FromList own_;
  Query* taken_ = nullptr;
  LevelJoin join_;
};

}  // namespace

bool LevelJoin::covers(Node* expression) const {
  return std::ranges::all_of(columns_in(expression), [&](Node* column) {
    const auto position = static_cast<std::size_t>(position_of(columns, column));
    return position < columns.size() &&
           std::ranges::none_of(arms, [&](const Arm& arm) { return !arm.columns[position]; });
  });
}

Node* LevelJoin::in_arm(const Arm& arm, Node* expression) const {
  return replace_columns(expression,
                         [&](const Var& var) { return arm.columns[position_of(columns, &var)]; });
}

std::optional<Expressions> LevelJoin::key_of(const Query* level, int index) const {
  for (const Expressions& key : keys_of_entry(level, index)) {
    if (covers(as_node(list_of(key)))) return key;
  }
  return std::nullopt;
}

bool LevelJoin::is_whole_level() const {
  return rest.items.empty() && rest.left_joins.empty() && rest.conditions.empty();
}

bool LevelJoin::core_decides() const {
  return std::ranges::all_of(
      arms, [](const Arm& arm) { return arm.tables() > 0 && arm.conditions.empty(); });
}

Expressions LevelJoin::columns_read(const Query* level, Node* clauses) const {
  Expressions all = expressions_of(level, rest);
  all.insert(all.begin(), clauses);
  for (const RangeTblEntry* entry : items_of<RangeTblEntry>(level->rtable)) {
    all.push_back(as_node(compat::grouping_expressions(entry)));
  }
  Expressions read = columns_in(list_of(all));
  std::erase_if(read, [&](Node* column) { return !has(entries, castNode(Var, column)->varno); });
  return read;
}

std::optional<LevelJoin> take_join(const Query* level, const JoinWanted& wanted, Cores& cores) {
  const Expressions items = read_from_list(level).items;
  std::vector<int> entries;
  for (Node* item : items) {
    if (index_of(item) != 0 && can_take(level, index_of(item), entries))
      entries.push_back(index_of(item));
  }
  const auto is_table = [&](int index) { return entry_of(level, index)->rtekind == RTE_RELATION; };
  std::vector<int> left_out;
  // Each round that fails leaves more items to the rim.
  while (!entries.empty() || items.empty()) {
    Attempt attempt(level, wanted, entries, cores);
    attempt.narrow_by_rest(left_out);
    if (const std::optional<Error> refusal = refusal_of([&] { attempt.make_arms(); })) {
      if (std::ranges::all_of(entries, is_table)) throw Error(*refusal);
      std::erase_if(entries, std::not_fn(is_table));
      if (entries.empty()) throw Error(*refusal);
      continue;
    }
    LevelJoin& join = attempt.join();
    const std::size_t known = left_out.size();
    if (!wanted.gets_an_argument && !attempt.find_unnarrowed(left_out) && left_out.size() == known)
      break;
    for (Node* column : join.table_only) {
      const int index = castNode(Var, column)->varno;
      if (!wanted.may_read_whole_rows || !is_table(index) || !join.key_of(level, index)) {
        intern(left_out, index);
      }
    }
    if (left_out.size() == known) {
      const auto is_tableless = [](const Arm& arm) { return arm.tables() == 0; };
      if (!join.arms.empty() && std::ranges::all_of(join.arms, is_tableless)) break;
      return std::move(join);
    }
    for (const int index : std::exchange(entries, {})) {
      if (!has(left_out, index) && !reads_beyond(level, index, entries)) entries.push_back(index);
    }
  }
  return std::nullopt;
}

}  // namespace cqap::pg::query
