#include "pg/translate/divide/lookups.h"

#include <optional>
#include <utility>

#include "pg/translate/divide/determined.h"
#include "pg/translate/normalize/from_list.h"

namespace cqap::pg::query {

namespace {

bool touches(const Equality& equality, int occurrence) {
  return equality.left.occurrence == occurrence || equality.right.occurrence == occurrence;
}

// An occurrence that one equality ties to the rest of its arm.
class Candidate {
 public:
  Candidate(Arm& arm, int occurrence, const Equality& tie)
      : arm_(arm),
        occurrence_(occurrence),
        own_(tie.left.occurrence == occurrence ? tie.left : tie.right),
        other_(tie.left.occurrence == occurrence ? tie.right : tie.left) {
    for (const Access& access : arm.accesses) {
      if (access.column.occurrence == occurrence) accesses_.push_back(access);
    }
    for (Node* condition : arm.conditions) {
      if (reads_any(condition, {occurrence + 1})) conditions_.push_back(condition);
    }
  }

  // Whether nothing else needs it. Its side of the tie may be read, if the other side can stand in.
  bool is_dispensable(std::size_t needed) const {
    Expressions read(arm_.columns.begin(), arm_.columns.begin() + needed);
    read.insert(read.end(), arm_.set_identity.begin(), arm_.set_identity.end());
    return std::ranges::none_of(read, [&](Node* each) { return is_read(stood_in_for(each)); }) &&
           reads_only(list_of(conditions_), {occurrence_ + 1});
  }

  // The values that it allows the other side of the tie, if it is a lookup.
  std::optional<Operand> values(Cores& cores) const {
    const bool single = Determined(alone(), {}).includes_row(occurrence_);
    const bool once_each = single || !arm_.occurrences[occurrence_].counts_duplicates ||
                           (has_own_equality(own_) && is_key({own_.expression}));
    if (!once_each) return std::nullopt;
    if (!conditions_.empty()) return picks_by_pattern() ? listed_by_sql() : std::nullopt;
    Expressions accessed;
    for (const Access& access : accesses_) accessed.push_back(access.column.expression);
    if (!is_key(accessed)) return std::nullopt;
    CoreQuery core;
    core.kind = AnswerKind::kRows;
    core.arms = {alone()};
    return cores.set_of(std::move(core), single);
  }

  void take_out(const Operand& operand) {
    std::erase_if(arm_.equalities,
                  [&](const Equality& each) { return touches(each, occurrence_); });
    std::erase_if(arm_.accesses,
                  [&](const Access& a) { return a.column.occurrence == occurrence_; });
    std::erase_if(arm_.conditions, [&](Node* condition) { return is_read(condition); });
    std::erase_if(arm_.bag_identity, [&](Node* column) { return is_read(column); });
    for (Node*& part : arm_.set_identity) part = stood_in_for(part);
    for (Node*& column : arm_.columns) {
      if (column != nullptr) column = stood_in_for(column);
      if (is_read(column)) column = nullptr;
    }
    arm_.occurrences[occurrence_].scans.clear();
    arm_.add_access(other_, operand);
  }

 private:
  bool is_read(Node* expression) const { return reads_any(expression, {occurrence_ + 1}); }

  Node* stood_in_for(Node* expression) const {
    const bool alike = IsA(other_.expression, Var) && has_own_equality(own_) &&
                       equal_by_image(own_.expression) &&
                       type_of(own_.expression) == type_of(other_.expression) &&
                       collation_of(own_.expression) == collation_of(other_.expression);
    return replace_columns(expression, [&](const Var& var) {
      return alike && same(&var, own_.expression) ? other_.expression : as_node(copy_of(&var));
    });
  }

  bool is_key(const Expressions& columns) const {
    return std::ranges::any_of(
        keys_of_occurrence(arm_, occurrence_, true), [&](const Expressions& key) {
          return std::ranges::all_of(key, [&](Node* column) { return contains(columns, column); });
        });
  }

  // The arm of a core that lists its side of the tie.
  Arm alone() const {
    Arm arm;
    arm.occurrences.resize(arm_.occurrences.size());
    arm.occurrences[occurrence_] = arm_.occurrences[occurrence_];
    arm.accesses = accesses_;
    arm.outputs = {own_};
    return arm;
  }

  // A condition such as LIKE $1 should choose the values first only if nothing else narrows the
  // table that they belong to. Otherwise it is cheaper as a test of the rows that the join leaves.
  bool picks_by_pattern() const {
    const auto narrows = [&](const Access& each) {
      return each.column.occurrence == other_.occurrence;
    };
    const auto shares = [&](const Equality& each) {
      return each.left == other_ || each.right == other_;
    };
    return accesses_.empty() && std::ranges::none_of(arm_.accesses, narrows) &&
           std::ranges::count_if(arm_.equalities, shares) == 1;
  }

  // PostgreSQL finds the values, through the table's own indexes.
  std::optional<Operand> listed_by_sql() const {
    const Occurrence& occurrence = arm_.occurrences[occurrence_];
    if (occurrence.level == nullptr) return std::nullopt;
    const auto in_level = [&](Node* expression) {
      return replace_columns(expression, [&](const Var& var) {
        return column_like(occurrence.index, var.varattno, &var);
      });
    };
    Expressions conditions;
    for (Node* filter : occurrence.scans[0].filters) conditions.push_back(in_level(filter));
    for (Node* condition : conditions_) conditions.push_back(in_level(condition));
    Query* values = subquery_over(occurrence.level, {item_for(occurrence.index)}, conditions);
    add_target(values, in_level(own_.expression), "value");
    return array_of(values, own_.codec);
  }

  Arm& arm_;
  int occurrence_;
  Term own_;
  Term other_;
  std::vector<Access> accesses_;
  Expressions conditions_;
};

}  // namespace

void take_out_lookups(Arm& arm, std::size_t needed, Cores& cores) {
  // A lookup's columns tell apart the rows of arms that overlap, and each arm must keep the same.
  if (arm.may_overlap && !arm.bag_identity.empty()) return;
  for (int occurrence = 0; occurrence < std::ssize(arm.occurrences); ++occurrence) {
    const auto is_tie = [&](const Equality& equality) { return touches(equality, occurrence); };
    if (std::ranges::count_if(arm.equalities, is_tie) != 1) continue;
    Candidate candidate(arm, occurrence, *std::ranges::find_if(arm.equalities, is_tie));
    if (!candidate.is_dispensable(needed)) continue;
    if (const std::optional<Operand> values = candidate.values(cores)) candidate.take_out(*values);
  }
}

}  // namespace cqap::pg::query
