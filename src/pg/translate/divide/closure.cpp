#include "pg/translate/divide/closure.h"

#include <utility>

#include "base/interrupts.h"
#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/level_join.h"
#include "pg/translate/divide/scan_builder.h"
#include "pg/translate/normalize/normalize.h"

namespace cqap::pg::query {
namespace {

Node* output_of(const Query* term, int column) {
  return as_node(outputs_of(term)[column - 1]->expr);
}

// The join of a term, if a core can do all of it, for these outputs.
std::optional<LevelJoin> join_of(Query* term, const Expressions& outputs, bool is_step,
                                 Cores& cores) {
  term->targetList = term->sortClause = term->distinctClause = NIL;
  for (Node* output : outputs) add_target(term, output, "value");
  std::optional<LevelJoin> join = take_join(term, {false, true, false, is_step}, cores);
  if (!join || join->arms.empty() || !join->is_whole_level() || !join->core_decides())
    return std::nullopt;
  return join;
}

class Closure {
 public:
  Closure(const RecursionColumn& read, Cores& cores)
      : cores_(cores),
        column_(read.column),
        working_(read.recursion.working),
        seed_(copy_of(read.recursion.seed)),
        step_(copy_of(read.recursion.step)),
        codec_(image_codec(type_of(output_of(step_, column_)))) {}

  std::optional<CoreQuery> make() {
    core_.kind = AnswerKind::kRows;
    pull_up_subqueries(step_);
    if (!equal_by_image(output_of(step_, column_)) || !take_out_working_table() ||
        !find_counters() || !add_seed() || !count_rounds() || !add_step()) {
      return std::nullopt;
    }
    return std::move(core_);
  }

 private:
  bool is_followed(Node* expression) const {
    const Var* var = CQAP_NODE_IF(Var, without_relabeling(expression));
    return var != nullptr && var->varno == working_ && var->varattno == column_;
  }

  // `column` = the working table's, either way round.
  bool take_tie(Node* condition) {
    const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
    if (tied_ != nullptr || comparison == nullptr || list_length(comparison->args) != 2)
      return false;
    const Expressions sides = items_of(comparison->args);
    auto codecs =
        key_codecs(comparison->opno, type_of(sides[0]), type_of(sides[1]), comparison->inputcollid);
    const int own = is_followed(sides[0]) ? 0 : 1;
    if (!codecs || !is_followed(sides[own]) || reads_any(sides[1 - own], {working_})) return false;
    if (own == 1) std::swap(codecs->first, codecs->second);
    if (codecs->first != codec_) return false;
    tied_ = sides[1 - own];
    tied_codec_ = codecs->second;
    return true;
  }

  bool take_out_working_table() {
    from_ = read_from_list(step_);
    std::erase_if(from_.items, [&](Node* item) { return index_of(item) == working_; });
    std::erase_if(from_.conditions, [&](Node* condition) {
      if (!reads_any(condition, {working_})) return false;
      if (!take_tie(condition)) bounds_.push_back(condition);
      return true;
    });
    return tied_ != nullptr && !from_.items.empty() && from_.left_joins.empty() &&
           std::ranges::none_of(items_of<RangeTblEntry>(step_->rtable), &RangeTblEntry::lateral) &&
           !reads_any(output_of(step_, column_), {working_});
  }

  // The other conditions on the working table must read only columns that are the same in all rows
  // of one round.
  bool find_counters() {
    Expressions pending = bounds_;
    while (!pending.empty()) {
      Node* expression = pending.back();
      pending.pop_back();
      for (Node* column : columns_in(expression)) {
        const Var* var = castNode(Var, column);
        if (var->varno != working_ || var->varattno == column_ || var->varattno <= 0) return false;
        if (std::ranges::count(counters_, var->varattno) > 0) continue;
        counters_.push_back(var->varattno);
        pending.push_back(output_of(step_, var->varattno));
      }
    }
    return true;
  }

  bool add_arms(LevelJoin& join, Node* output) {
    for (Arm& arm : join.arms) {
      const std::optional<Term> term = as_term(join.in_arm(arm, output), codec_);
      if (!term || !safely_storable_in(term->expression)) return false;
      arm.outputs = {*term};
      core_.arms.push_back(std::move(arm));
    }
    return true;
  }

  bool add_seed() {
    if (!normalize_level(seed_, Need::kSet) || !only_selects(seed_)) return false;
    Expressions outputs = {output_of(seed_, column_)};
    for (const int counter : counters_) outputs.push_back(output_of(seed_, counter));
    std::optional<LevelJoin> join = join_of(seed_, outputs, false, cores_);
    if (!join) return false;
    for (const Arm& arm : join->arms) {
      Expressions values;
      for (Node* output : std::span(outputs).subspan(1))
        values.push_back(folded(join->in_arm(arm, output)));
      if (&arm != join->arms.data() && !same(values, values_)) return false;
      values_ = values;
    }
    return add_arms(*join, outputs[0]);
  }

  // Runs the counters until the bounds fail.
  bool count_rounds() {
    constexpr std::uint64_t kMaxRounds = 1024;  // each costs the translation some 10 microseconds
    const auto value_of = [&](Node* expression) {
      return folded(replace_columns(expression, [&](const Var& var) {
        return values_[std::ranges::find(counters_, var.varattno) - counters_.begin()];
      }));
    };
    if (bounds_.empty()) return true;
    for (std::uint64_t round = 0; round <= kMaxRounds; ++round) {
      check_interrupts();
      const Const* goes_on = CQAP_NODE_IF(Const, value_of(conjunction_of(bounds_)));
      if (goes_on == nullptr) return false;
      if (goes_on->constisnull || !DatumGetBool(goes_on->constvalue)) {
        core_.max_rounds = round;
        return true;
      }
      Expressions next;
      for (const int counter : counters_) next.push_back(value_of(output_of(step_, counter)));
      if (!std::ranges::all_of(next, [](Node* value) { return IsA(value, Const); })) return false;
      values_ = next;
    }
    return false;
  }

  bool add_step() {
    Node* output = output_of(step_, column_);
    write_from_list(step_, from_);
    std::optional<LevelJoin> join = join_of(step_, {output, tied_}, true, cores_);
    if (!join) return false;
    for (Arm& arm : join->arms) {
      const std::optional<Term> term = as_term(join->in_arm(arm, tied_), tied_codec_);
      if (!term || !safely_storable_in(term->expression)) return false;
      arm.add_access(*term, {Operand::Kind::kCore, nullptr, codec_, Cores::kItself, false});
    }
    return add_arms(*join, output);
  }

  Cores& cores_;
  int column_;
  int working_;
  Query* seed_;
  Query* step_;
  Codec codec_;

  FromList from_;         // the step's, without the working table
  Node* tied_ = nullptr;  // what the step compares with the working table's column
  Codec tied_codec_;
  Expressions bounds_;
  std::vector<int> counters_;
  Expressions values_;  // of the counters, in the current round
  CoreQuery core_;
};

}  // namespace

std::optional<CoreQuery> closure_of(const RecursionColumn& read, Cores& cores) {
  return Closure(read, cores).make();
}

bool list_closure(Query* level, int column, Cores& cores, std::vector<CoreScan>& scans) {
  const std::optional<Recursion> whole = Recursion::of(level);
  if (!whole) return false;
  Query* rest = whole->after_tableless_seed();
  const std::optional<Recursion> searched = rest != nullptr ? Recursion::of(rest) : whole;
  std::optional<CoreQuery> core = searched ? closure_of({*searched, column}, cores) : std::nullopt;
  if (!core) return false;

  Query* select = select_from(nullptr, nullptr);
  ScanBuilder scan(select, false);
  append(select->jointree->fromlist, item_for(scan.index()));
  for (const TargetEntry* output : outputs_of(level)) {
    Node* value = output->resno == column ? scan.column({.type = type_of(output->expr)},
                                                        collation_of(output->expr), output->resname)
                                          : null_like(output->expr);
    add_target(select, value, output->resname);
  }
  const int number = cores.add(std::move(*core));
  scan.finish(select, cores.all(), number, nullptr, nullptr, scans);
  whole->step_entry->subquery = select;
  *level = rest != nullptr ? *whole->terms : *select;
  return true;
}

}  // namespace cqap::pg::query
