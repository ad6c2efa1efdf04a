#include "pg/translate/contract/duplicates.h"

#include "pg/translate/contract/unique_keys.h"
#include "pg/translate/flatten/flatten.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// The columns of a conjunction that have one value for each row that the query returns.
class Determined {
 public:
  explicit Determined(const Conjunction& conjunction)
      : conjunction_(conjunction), whole_rows_(conjunction.occurrences.size()) {
    for (Node* column : conjunction.columns) find_or_add(known_, without_relabeling(column));
    for (bool grew = true; grew;) grew = follow_equalities() || follow_keys();
  }

  bool includes_row(std::size_t occurrence) const { return whole_rows_[occurrence]; }

  bool includes(Node* expression) const {
    return contains(known_, without_relabeling(expression)) ||
           std::ranges::all_of(columns_in(expression), [&](Node* column) {
             return whole_rows_[castNode(Var, column)->varno - 1] || contains(known_, column);
           });
  }

 private:
  bool follow_equalities() {
    const std::size_t before = known_.size();
    for (Node* condition : conjunction_.conditions) {
      const OpExpr* comparison = CQAP_NODE_IF(OpExpr, condition);
      if (comparison == nullptr || fenced(get_mergejoin_opfamilies, comparison->opno) == NIL) {
        continue;
      }
      const Expressions sides = items_of(comparison->args);
      for (const int side : {0, 1}) {
        if (includes(sides[1 - side]) && collation_of(sides[side]) == comparison->inputcollid) {
          find_or_add(known_, without_relabeling(sides[side]));
        }
      }
    }
    return known_.size() > before;
  }

  bool follow_keys() {
    for (int i = 0; i < std::ssize(whole_rows_); ++i) {
      const Scan& scan = conjunction_.occurrences[i].scans[0];
      if (whole_rows_[i] || scan.columns) continue;
      const auto is_known = [&](AttrNumber number) {
        return contains(known_, table_column(i + 1, scan.table, number));
      };
      for (const std::vector<AttrNumber>& key : unique_keys(scan.table, scan.with_children)) {
        if (std::ranges::all_of(key, is_known)) whole_rows_[i] = true;
      }
      if (whole_rows_[i]) return true;
    }
    return false;
  }

  const Conjunction& conjunction_;
  Expressions known_;
  std::vector<bool> whole_rows_;
};

}  // namespace

bool could_repeat_rows(const Contract& contract) {
  if (!contract.adds_distinct) return false;
  Expressions targets;
  for (const TargetEntry* target : items_of<TargetEntry>(contract.select->targetList)) {
    if (IsA(without_relabeling(as_node(target->expr)), Var)) {
      targets.push_back(as_node(target->expr));
    }
  }
  const std::vector<Conjunction> conjunctions = flatten(contract.select, targets);
  // Conjunctions that differ only under an OR are alike in all that counts here.
  const auto alike = [&](const Conjunction& other) {
    return same(other.bag_identity, conjunctions[0].bag_identity) &&
           same(other.set_identity, conjunctions[0].set_identity);
  };
  return std::ranges::any_of(conjunctions, [&](const Conjunction& conjunction) {
    if (!alike(conjunction)) return true;
    const Determined determined(conjunction);
    for (std::size_t i = 0; i < conjunction.occurrences.size(); ++i) {
      if (conjunction.occurrences[i].counts_duplicates && !determined.includes_row(i)) return true;
    }
    return !std::ranges::all_of(conjunction.set_identity,
                                [&](Node* part) { return determined.includes(part); });
  });
}

}  // namespace cqap::pg::query
