#include "pg/translate/match/embedding.h"

#include <algorithm>

#include "base/interrupts.h"
#include "pg/translate/match/plain_join.h"
#include "query/var_set.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace cqap::pg::query {
namespace {

// Enough to try all ways to place three like tables among eight, which takes a few milliseconds.
constexpr int kMostPlacements = 500;

class Search {
 public:
  Search(const Arm& join, const Query* level)
      : join_(join),
        level_(level),
        from_(read_from_list(level)),
        classes_(classes_of_level(level)),
        places_(join.occurrences.size()) {
    current_.numbers.assign(join.occurrences.size(), -1);
    for (int occurrence = 0; occurrence < std::ssize(places_); ++occurrence) {
      for (Node* item : from_.items) {
        if (join.has(occurrence) && may_stand_for(index_of(item), occurrence))
          places_[occurrence].push_back(index_of(item));
      }
    }
  }

  std::vector<Embedding> run() {
    place_from(0);
    std::ranges::stable_sort(found_, {}, [&](const Embedding& embedding) {
      int cost = 0;
      for (const AccessValues& binding : embedding.bindings) cost += cost_of(binding.value);
      return cost;
    });
    return found_;
  }

 private:
  bool may_stand_for(int index, int occurrence) const {
    if (index == 0) return false;
    const RangeTblEntry* entry = entry_of(level_, index);
    const Scan& scan = join_.occurrences[occurrence].scans[0];
    return entry->rtekind == RTE_RELATION && entry->relid == scan.table &&
           entry->inh == scan.with_children &&
           std::ranges::all_of(filters_of(join_, occurrence, index),
                               [&](Node* filter) { return is_implied(filter, from_.conditions); });
  }

  void place_from(int occurrence) {
    check_interrupts();
    if (occurrence == std::ssize(places_)) {
      if (bind_accesses()) found_.push_back(current_);
      return;
    }
    if (!join_.has(occurrence)) return place_from(occurrence + 1);
    for (const int index : places_[occurrence]) {
      if (std::ranges::count(current_.entries, index) > 0) continue;
      if (++placements_ > kMostPlacements) return;
      current_.numbers[occurrence] = index - 1;
      current_.entries.push_back(index);
      if (keeps_equalities(occurrence)) place_from(occurrence + 1);
      current_.entries.pop_back();
    }
  }

  Term in_level(const Term& term) const { return renumbered(term, current_.numbers); }

  // Those between the occurrence that has just been placed and the earlier ones.
  bool keeps_equalities(int occurrence) const {
    return std::ranges::all_of(join_.equalities, [&](const Equality& each) {
      return std::max(each.left.occurrence, each.right.occurrence) != occurrence ||
             classes_.are_equal(in_level(each.left), in_level(each.right));
    });
  }

  // A value that the request gives is best, then one from a table of which the request picks one
  // row. Any other means a request to the index for each row of its table.
  int cost_of(const Term& value) const {
    const std::vector<int> read = entries_read_by(value.expression);
    if (read.empty()) return 0;
    Expressions own = from_.conditions;
    std::erase_if(own, [&](Node* condition) { return !reads_only(condition, read); });
    if (read.size() == 1 && gives_one_row(level_, {item_for(read[0])}, own, {})) return 1;
    return own.empty() ? kMaxVariables * kMaxVariables : kMaxVariables;
  }

  // The scan is an item of FROM, so it cannot read the nullable side of a left join.
  bool can_bind(Node* value) const {
    return !reads_any(value, current_.entries) &&
           std::ranges::none_of(from_.left_joins, [&](const LeftJoin& join) {
             return reads_any(value, entries_in(join.nullable));
           });
  }

  std::optional<AccessValues> array_for(const Term& column) const {
    for (Node* condition : from_.conditions) {
      const auto* test = CQAP_NODE_IF(ScalarArrayOpExpr, condition);
      if (test == nullptr || !test->useOr) continue;
      Node* tested = as_node(linitial(test->args));
      Node* array = as_node(lsecond(test->args));
      const auto codecs =
          key_codecs(test->opno, type_of(tested), fenced(get_base_element_type, type_of(array)),
                     test->inputcollid);
      if (codecs && columns_in(array).empty() &&
          classes_.are_equal(column, {without_collation(tested), codecs->first, std::nullopt}))
        return AccessValues{{array, codecs->second, std::nullopt}, true, condition};
    }
    return std::nullopt;
  }

  std::optional<AccessValues> binding_for(const Term& column) const {
    std::vector<Term> values = classes_.equal_to(column);
    std::erase_if(values, [&](const Term& value) { return !can_bind(value.expression); });
    const auto best =
        std::ranges::min_element(values, {}, [&](const Term& each) { return cost_of(each); });
    if (best != values.end() && cost_of(*best) <= 1) return AccessValues{*best};
    if (const std::optional<AccessValues> array = array_for(column)) return array;
    return best != values.end() ? std::optional(AccessValues{*best}) : std::nullopt;
  }

  bool bind_accesses() {
    current_.bindings.clear();
    for (const Access& access : join_.accesses) {
      const Term column = in_level(access.column);
      // The index takes one value for a parameter that its query uses twice.
      const auto first = static_cast<std::size_t>(
          std::ranges::find(join_.accesses, access.operand, &Access::operand) -
          join_.accesses.begin());
      if (first < current_.bindings.size()) {
        if (!classes_.are_equal(column, in_level(join_.accesses[first].column))) return false;
        current_.bindings.push_back(current_.bindings[first]);
      } else if (const std::optional<AccessValues> binding = binding_for(column)) {
        current_.bindings.push_back(*binding);
      } else {
        return false;
      }
    }
    return true;
  }

  const Arm& join_;
  const Query* level_;
  FromList from_;
  TermClasses classes_;
  std::vector<std::vector<int>> places_;  // for each occurrence, the entries that could be it
  Embedding current_;
  int placements_ = 0;
  std::vector<Embedding> found_;
};

}  // namespace

std::vector<Embedding> embeddings_of(const Arm& join, const Query* level) {
  return Search(join, level).run();
}

TermClasses classes_of_level(const Query* level) {
  TermClasses classes;
  for (Node* condition : read_from_list(level).conditions) {
    if (const std::optional<Equality> sides = sides_of_equality(condition))
      classes.add(sides->left, sides->right);
  }
  return classes;
}

Expressions filters_of(const Arm& join, int occurrence, int entry) {
  Expressions filters;
  for (Node* filter : join.occurrences[occurrence].scans[0].filters)
    filters.push_back(renumbered(filter, {entry - 1}));
  for (const Term& term : join.not_null) {
    if (term.occurrence == occurrence)
      filters.push_back(
          is_not_null(renumbered(term.expression, std::vector(occurrence + 1, entry - 1))));
  }
  return filters;
}

}  // namespace cqap::pg::query
