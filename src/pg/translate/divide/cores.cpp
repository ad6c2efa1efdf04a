#include "pg/translate/divide/cores.h"

#include <utility>

#include "pg/translate/divide/aggregates.h"
#include "pg/translate/divide/closure.h"
#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/divide/groups.h"
#include "pg/translate/divide/level_join.h"
#include "pg/translate/normalize/normalize.h"

extern "C" {
#include <miscadmin.h>
}

namespace cqap::pg::query {
namespace {

// Gives the core the level's GROUP BY and HAVING, if it can do all of both.
bool take_groups(const Query* level, LevelJoin& join, Cores& cores, CoreQuery& core) {
  const Expressions keys = keys_of(level, level->groupClause);
  Node* output = as_node(outputs_of(level)[0]->expr);
  if (level->groupingSets != NIL || level->groupClause == NIL || !join.covers(output) ||
      has_node(output, T_Aggref)) {
    return false;
  }
  const Expressions grouped = columns_in(list_of(sorted_or_grouped(level, level->groupClause)));
  if (grouped.size() != 1 || !same(grouped[0], output) ||
      !rows_are_groups(level, join, keys, grouped)) {
    return false;
  }
  Aggregates aggregates(level, join, cores, false);
  if (!aggregates.count_distinct_values(grouped) && duplicates_matter(level, Need::kSet) &&
      !mark_counted(join, grouped)) {
    return false;
  }
  core.kind = level->havingQual != nullptr ? AnswerKind::kCounts : AnswerKind::kRows;
  return aggregates.take_count_tests(level->havingQual, core).empty();
}

// Whether one request's join has at most one row.
bool has_one_row(const LevelJoin& join) {
  return join.arms.size() == 1 && Determined(join.arms[0], {}).includes_all_rows();
}

// Whether the query keeps one of several values that are equal, and that `codec` tells apart. A
// core would give them all.
bool picks_representatives(Query* values, const Codec& codec) {
  Node* output = as_node(outputs_of(values)[0]->expr);
  return !equal_by_image(output) && distinct_codec(output) != codec &&
         std::ranges::any_of(nodes_of(values), [](Nested nested) {
           const Query* level = CQAP_NODE_IF(Query, nested.node);
           return level != nullptr &&
                  (level->distinctClause != NIL || level->setOperations != nullptr);
         });
}

// The subquery, if the level only passes on its one output and cannot pull it up. Else null.
Query* grouped_subquery_of(const Query* level) {
  if (!only_selects(level)) return nullptr;
  const FromList from = read_from_list(level);
  const Var* output = CQAP_NODE_IF(Var, outputs_of(level)[0]->expr);
  if (from.items.size() != 1 || !from.left_joins.empty() || !from.conditions.empty() ||
      output == nullptr || output->varno != index_of(from.items[0]) || output->varattno != 1) {
    return nullptr;
  }
  const RangeTblEntry* entry = entry_of(level, output->varno);
  const bool fits = entry->rtekind == RTE_SUBQUERY && !entry->security_barrier &&
                    is_grouped(entry->subquery) && outputs_of(entry->subquery).size() == 1;
  return fits ? entry->subquery : nullptr;
}

std::optional<Operand> make_set(Query* level, const Codec& codec, Cores& cores) {
  if (Query* grouped = grouped_subquery_of(level)) level = grouped;
  if (picks_representatives(level, codec)) return std::nullopt;
  if (const std::optional<RecursionColumn> read = recursion_read_by(level)) {
    std::optional<CoreQuery> closure = closure_of(*read, cores);
    if (!closure || closure->arms[0].outputs[0].codec != codec) return std::nullopt;
    return cores.set_of(std::move(*closure), false);
  }
  if (reads_outer_cte(level) || !normalize_level(level, Need::kSet) || level->hasWindowFuncs ||
      level->hasTargetSRFs || level->hasDistinctOn || level->limitCount != nullptr ||
      level->limitOffset != nullptr) {
    return std::nullopt;
  }
  const bool grouped = is_grouped(level);
  // Taking an item out of FROM may hide that it multiplies rows.
  const std::size_t items = read_from_list(level).items.size();
  std::optional<LevelJoin> join =
      take_join(level, {duplicates_matter(level, Need::kSet), true}, cores);
  if (!join || join->arms.empty() || !join->is_whole_level() || !join->core_decides())
    return std::nullopt;
  CoreQuery core;
  core.kind = AnswerKind::kRows;
  if (grouped && !take_groups(level, *join, cores, core)) return std::nullopt;
  for (Arm& arm : join->arms) {
    const std::optional<Term> output =
        as_term(join->in_arm(arm, as_node(outputs_of(level)[0]->expr)), codec);
    if (!output || !safely_storable_in(output->expression)) return std::nullopt;
    arm.outputs = {*output};
  }
  const bool single = !grouped && items == join->entries.size() && has_one_row(*join);
  core.arms = std::move(join->arms);
  return cores.set_of(std::move(core), single);
}

}  // namespace

int Cores::add(CoreQuery core) {
  const int number = static_cast<int>(cores_.size());
  for (Operand* operand : core.operands()) {
    if (operand->core == kItself) operand->core = number;
  }
  cores_.push_back(std::move(core));
  return number;
}

std::optional<Operand> Cores::set_of(Query* values, const Codec& codec) {
  fenced(check_stack_depth);
  for (const KnownSet& known : known_sets_) {
    if (known.codec == codec && same(known.values, values)) return known.operand;
  }
  std::optional<Operand> operand;
  refusal_of([&] { operand = make_set(copy_of(values), codec, *this); });
  known_sets_.push_back({copy_of(values), codec, operand});
  return operand;
}

Operand Cores::set_of(CoreQuery core, bool single) {
  const Codec codec = core.arms[0].outputs[0].codec;
  return {Operand::Kind::kCore, nullptr, codec, add(std::move(core)), single};
}

bool Cores::varies(const Operand& operand) const {
  return operand.kind != Operand::Kind::kCore || operand.core == kItself ||
         !operands_of_request(cores_, operand.core).empty();
}

bool Cores::admits(const Ordering& ordering) {
  if (collation_ == InvalidOid) collation_ = ordering.collation;
  return ordering.collation == InvalidOid || ordering.collation == collation_;
}

}  // namespace cqap::pg::query
