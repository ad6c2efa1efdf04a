#include "pg/translate/divide/division.h"

#include <utility>

#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/divide/aggregates.h"
#include "pg/translate/divide/determined.h"
#include "pg/translate/divide/fetched_columns.h"
#include "pg/translate/divide/groups.h"
#include "pg/translate/divide/order.h"
#include "pg/translate/divide/shapes.h"
#include "pg/translate/normalize/keys.h"
#include "pg/translate/normalize/outer_references.h"

extern "C" {
#include <optimizer/optimizer.h>
#include <utils/fmgroids.h>
}

namespace cqap::pg::query {
namespace {

// Whether each window function of the level is count(*) OVER ().
bool has_only_totals(const Query* level) {
  const auto is_whole = [](const WindowClause* window) {
    return window->partitionClause == NIL && window->orderClause == NIL &&
           (window->frameOptions & FRAMEOPTION_NONDEFAULT) == 0;
  };
  const auto is_total = [](Nested nested) {
    const auto* function = CQAP_NODE_IF(WindowFunc, nested.node);
    return function == nullptr || nested.depth > 0 ||
           (function->winfnoid == F_COUNT_ && function->aggfilter == nullptr);
  };
  return std::ranges::all_of(items_of<WindowClause>(level->windowClause), is_whole) &&
         std::ranges::all_of(nodes_of(level->targetList), is_total);
}

void drop_unused_junk(Query* level) {
  if (is_grouped(level) || level->hasWindowFuncs || level->hasTargetSRFs) return;
  std::vector<TargetEntry*> targets = items_of<TargetEntry>(level->targetList);
  level->targetList = NIL;
  for (TargetEntry* target : targets) {
    const auto is_in = [&](List* clause) {
      return fenced(get_sortgroupref_clause_noerr, target->ressortgroupref, clause) != nullptr;
    };
    if (!target->resjunk || is_in(level->sortClause) || is_in(level->distinctClause)) {
      append(level->targetList, target);
    }
  }
  move_junk_to_end(level);
}

class Division {
 public:
  Division(Query* level, const LevelUse& use, LevelJoin join, Cores& cores)
      : level_(level),
        use_(use),
        cores_(cores),
        join_(std::move(join)),
        fetches_(choose_fetches(level, join_)) {}

  // A B-tree does as well where each table gives one row that must be fetched anyway, and where one
  // table is looked up for the sake of the tables or the rows around it.
  bool is_worth_a_core() const {
    const auto has_one_row = [](const Arm& arm) { return Determined(arm, {}).includes_all_rows(); };
    if (!fetches_.empty() && std::ranges::all_of(join_.arms, has_one_row)) return false;
    if (join_.arms.size() != 1 || join_.arms[0].occurrences.size() > 1) return true;
    const Arm& arm = join_.arms[0];
    const auto is_core = [](const auto& each) { return each.operand.kind == Operand::Kind::kCore; };
    if (std::ranges::any_of(arm.accesses, is_core) ||
        std::ranges::any_of(arm.exclusions, is_core)) {
      return true;
    }
    const bool joins_more = !join_.rest.items.empty() || !join_.rest.left_joins.empty();
    return !is_correlated(level_) && !(joins_more && !is_grouped(level_));
  }

  void run(std::vector<CoreScan>& scans) {
    choose_rows();
    const bool totals = takes_totals();
    const bool drops_distinct = level_->distinctClause != NIL && is_distinct_already(totals);
    const bool one_shape = !by_identity_ && has_one_shape(join_, read_);
    const bool decides = join_.core_decides();

    // Under grouping sets, only the planner can put an expression in a column's place.
    ScanBuilder scan(level_, by_identity_ || level_->groupingSets != NIL);
    const ScanView view = assign_shapes(join_, read_, by_identity_, scan);
    join_.rest.conditions.insert(join_.rest.conditions.begin(), view.conditions.begin(),
                                 view.conditions.end());
    if (gives_groups_ && level_->groupClause != NIL) {
      const Expressions others = aggregates_->take_count_tests(level_->havingQual, core_);
      level_->havingQual = others.empty() ? nullptr : conjunction_of(others);
    }
    scan.scan().at_least_one_row = gives_groups_ && level_->groupClause == NIL;
    scan.scan().only_total = only_total_;
    scan.scan().repeats = repeats_ && !drops_distinct;
    if (drops_distinct) {
      level_->distinctClause = NIL;
      level_->hasDistinctOn = false;
    }
    if (totals) replace_totals(scan);

    const bool gives_rows = (gives_groups_ ? level_->groupClause != NIL : !is_grouped(level_)) &&
                            level_->distinctClause == NIL && !level_->hasWindowFuncs &&
                            !level_->hasTargetSRFs && !by_identity_ &&
                            level_->limitOption != LIMIT_OPTION_WITH_TIES;
    const bool may_sort = one_shape && scan.wrapper() == nullptr && !join_.arms.empty() &&
                          !scan.scan().at_least_one_row;
    const int sorted_keys = may_sort ? order_by_core(scan, gives_rows) : 0;
    const bool in_order = sorted_keys == list_length(level_->sortClause);
    const bool exact = gives_rows && in_order && decides && join_.rest.items.empty() &&
                       join_.rest.conditions.empty() && level_->havingQual == nullptr;
    const bool may_stop = level_->limitCount != nullptr || use_.need == Need::kExists;
    // The rest of an answer can be asked for later only if it comes in a fixed order.
    if (may_stop && may_sort && gives_rows && in_order && !exact && core_.order.empty()) {
      const bool is_set = core_.kind == AnswerKind::kRows && duplicates_matter(level_, use_.need);
      take_any_order(join_, !gives_groups_ && !drops_distinct && !is_set, core_);
    }
    const bool limited = exact ? level_->limitCount != nullptr : may_stop && !core_.order.empty();
    scan.scan().limit_is_exact = exact;
    if (limited) scan.scan().page_rows = core_.page_rows = page_rows_of(level_);

    if (aggregates_) replace_aggregates(scan);
    replace_join(scan, view.columns);
    scan.scan().sorted_by = sorted_columns(level_, sorted_keys, scan.index());
    if (core_.kind == AnswerKind::kRows && (join_.arms.empty() || join_.arms[0].outputs.empty())) {
      core_.kind = AnswerKind::kExists;
    }
    core_.arms = std::move(join_.arms);
    const int core = cores_.add(std::move(core_));
    scan.finish(level_, cores_.all(), core, limited ? level_->limitCount : nullptr,
                limited ? level_->limitOffset : nullptr, scans);
  }

 private:
  Expressions read_by(Node* clauses) const {
    return with_keys_for(fetches_, join_.columns_read(level_, clauses));
  }

  // Decides what one row of the core's answer stands for.
  void choose_rows() {
    core_.kind = AnswerKind::kRows;
    read_ = read_by(as_node(list_of({as_node(level_->targetList), level_->havingQual})));
    const bool matter = duplicates_matter(level_, use_.need);
    const bool counts_are_right = !matter || mark_counted(join_, read_);
    if (is_grouped(level_)) aggregates_.emplace(level_, join_, cores_, counts_are_right);
    if (aggregates_ && aggregates_->need_duplicates()) aggregates_.reset();

    if (!counts_are_right) {
      if (const std::optional<Expressions> keys = keys_of_rows(level_, join_, read_)) {
        read_ = *keys;
        if (!count_as_total()) aggregates_.reset();
        return;
      }
      by_identity_ = true;
      core_.kind = AnswerKind::kCounts;
      repeats_ = !aggregates_;
    } else if (aggregates_) {
      choose_groups();
    } else if (matter && !has_no_duplicates(join_, read_)) {
      core_.kind = AnswerKind::kCounts;
      repeats_ = true;
    }
  }

  void choose_groups() {
    read_ = read_by(aggregates_->clauses_of_rim());
    const Expressions others = read_by(aggregates_->clauses_without_distinct_count());
    if (could_give_groups(others) && aggregates_->count_distinct_values(others)) {
      read_ = others;
    } else if (count_distinct_as_total()) {
      return;
    }
    if (aggregates_->any_in_core()) core_.kind = AnswerKind::kCounts;
    gives_groups_ = aggregates_->all_in_core() && could_give_groups(read_);
  }

  bool has_one_group() const {
    return level_->groupClause == NIL && level_->groupingSets == NIL && fetches_.empty() &&
           join_.is_whole_level() && join_.core_decides();
  }

  bool could_give_groups(const Expressions& read) const {
    if (level_->groupClause == NIL) return has_one_group() && read.empty();
    return level_->groupingSets == NIL &&
           rows_are_groups(level_, join_, keys_of(level_, level_->groupClause), read);
  }

  // Where the answer has one row for each that a lone count would count, it is the answer's total.
  bool count_as_total() {
    if (!aggregates_ || !has_one_group() || !aggregates_->lone_count()) return false;
    aggregates_->take_as_count();
    only_total_ = gives_groups_ = true;
    return true;
  }

  bool count_distinct_as_total() {
    const Expressions counted = aggregates_->lone_count().value_or(Expressions());
    if (counted.empty() || !IsA(counted[0], Var) || !equal_by_image(counted[0]) ||
        !is_plain_in_arms(join_, counted[0]) || !count_as_total()) {
      return false;
    }
    for (Arm& arm : join_.arms) {
      arm.not_null.push_back(image_of(without_relabeling(join_.in_arm(arm, counted[0]))));
    }
    return true;
  }

  bool takes_totals() const {
    return level_->hasWindowFuncs && !is_grouped(level_) && !by_identity_ &&
           has_only_totals(level_) && join_.core_decides() && join_.rest.conditions.empty() &&
           rest_adds_no_rows(level_, join_);
  }

  void replace_totals(ScanBuilder& scan) {
    level_->targetList =
        castNode(List, replace_nodes(level_->targetList, [&](Node* node, int depth) {
                   return depth == 0 && IsA(node, WindowFunc)
                              ? scan.inner_number(ScanColumn::Kind::kTotal, "total")
                              : nullptr;
                 }));
    level_->windowClause = NIL;
    level_->hasWindowFuncs = false;
  }

  bool is_distinct_already(bool totals) const {
    return !is_grouped(level_) && !level_->hasTargetSRFs && (!level_->hasWindowFuncs || totals) &&
           !by_identity_ &&
           rows_are_groups(level_, join_, keys_of(level_, level_->distinctClause), read_);
  }

  // Returns how many of the level's sort keys the scan's rows then come sorted by. If they are the
  // level's rows and that is all of its keys, the level sorts by their position instead.
  int order_by_core(ScanBuilder& scan, bool gives_rows) {
    const auto is_count = [&](Node* key) { return gives_groups_ && aggregates_->is_count(key); };
    const int keys = take_order(level_, join_, is_count, cores_, core_);
    if (!gives_rows || keys < list_length(level_->sortClause)) return keys;
    level_->sortClause = NIL;
    if (core_.order.empty()) return 0;
    sort_by(level_, scan.inner_number(ScanColumn::Kind::kPosition, "position"));
    return 1;
  }

  void replace_aggregates(ScanBuilder& scan) {
    aggregates_->add_to(core_);
    if (aggregates_->any_in_core()) {
      Node* count = scan.exported(scan.inner_number(
          only_total_ ? ScanColumn::Kind::kTotal : ScanColumn::Kind::kCount, "count"));
      level_->targetList = castNode(
          List, aggregates_->over_scan(as_node(level_->targetList), scan, count, gives_groups_));
      level_->havingQual = aggregates_->over_scan(level_->havingQual, scan, count, gives_groups_);
    }
    if (!gives_groups_) return;
    for (Node* condition : conjuncts_of(std::exchange(level_->havingQual, nullptr))) {
      join_.rest.conditions.push_back(condition);
    }
    level_->hasAggs = false;
    level_->groupClause = NIL;
  }

  // Puts the scan in the place of the items taken, and joins to it the tables that are fetched.
  void replace_join(const ScanBuilder& scan, const Expressions& values) {
    FromList from = join_.rest;
    from.items.insert(from.items.begin(), item_for(scan.index()));
    for (const Fetch& fetch : fetches_) from.items.push_back(item_for(fetch.index));
    write_from_list(level_, from);
    const auto value_of = [&](const void* column) {
      const auto position = static_cast<std::size_t>(position_of(read_, column));
      return position < values.size() ? values[position] : nullptr;
    };
    replace_columns_of_level(level_, [&](const Var& var) { return value_of(&var); });
    Expressions conditions = conjuncts_of(level_->jointree->quals);
    for (const Fetch& fetch : fetches_) {
      for (Node* column : fetch.key) {
        conditions.push_back(copy_of(
            comparison_of(equality_of(column), column, value_of(column), collation_of(column))));
      }
    }
    level_->jointree->quals = conditions.empty() ? nullptr : conjunction_of(conditions);
    drop_unused_junk(level_);
  }

  Query* level_;
  const LevelUse& use_;
  Cores& cores_;
  LevelJoin join_;
  std::vector<Fetch> fetches_;

  CoreQuery core_;
  Expressions read_;                      // the level's columns that the core gives
  std::optional<Aggregates> aggregates_;  // unless they are computed just as they are written
  bool by_identity_ = false;              // see assign_shapes
  bool repeats_ = false;
  bool gives_groups_ = false;  // each row of the scan is one group, with all its aggregates
  bool only_total_ = false;
};

}  // namespace

bool divide_level(Query* level, const LevelUse& use, Cores& cores, std::vector<CoreScan>& scans) {
  std::optional<LevelJoin> join = take_join(
      level, {duplicates_matter(level, use.need), use.may_be_listed, level->groupingSets == NIL},
      cores);
  if (!join) return false;
  Division division(level, use, std::move(*join), cores);
  if (!division.is_worth_a_core()) return false;
  division.run(scans);
  return true;
}

}  // namespace cqap::pg::query
