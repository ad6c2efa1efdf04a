#include "pg/translate/divide/order.h"

#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/divide/comparisons.h"
#include "pg/translate/divide/determined.h"

extern "C" {
#include <catalog/pg_type.h>
#include <optimizer/optimizer.h>
#include <utils/typcache.h>
}

namespace cqap::pg::query {
namespace {

// The expression as a term of each arm. Empty unless they all sort alike.
std::vector<SortTerm> sort_terms(const LevelJoin& join, Node* expression, Oid sort_operator) {
  std::vector<SortTerm> terms;
  if (!join.covers(expression) || has_node(expression, T_Aggref)) return {};
  for (const Arm& arm : join.arms) {
    const std::optional<SortTerm> term = as_sort_term(join.in_arm(arm, expression), sort_operator);
    if (!term) return {};
    terms.push_back(*term);
    if (term->term.codec != terms[0].term.codec || term->ordering != terms[0].ordering) return {};
  }
  return terms;
}

std::optional<SortTerm> as_integer_term(const Term& term) {
  const Oid less = fenced(lookup_type_cache, type_of(term.expression), TYPECACHE_LT_OPR)->lt_opr;
  if (less == InvalidOid || term.codec.kind() != DomainKind::kInteger) return std::nullopt;
  const std::optional<SortTerm> sorted = as_sort_term(term.expression, less);
  return sorted && sorted->term == term ? sorted : std::nullopt;
}

int output_for(LevelJoin& join, const std::vector<SortTerm>& terms) {
  const int outputs = static_cast<int>(join.arms[0].outputs.size());
  int output = 0;
  const auto gives_it = [&](const Arm& arm, const SortTerm& each) {
    return arm.outputs[output] == each.term;
  };
  while (output < outputs && !std::ranges::equal(join.arms, terms, gives_it)) ++output;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (output == outputs) join.arms[i].outputs.push_back(terms[i].term);
    join.arms[i].ordered.push_back(terms[i]);
  }
  return output;
}

}  // namespace

int take_order(const Query* level, LevelJoin& join, const std::function<bool(Node*)>& is_count,
               Cores& cores, CoreQuery& core) {
  const TypeCacheEntry* bigint =
      fenced(lookup_type_cache, INT8OID, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
  std::vector<std::pair<SortKey, std::vector<SortTerm>>> keys;
  int served = 0;
  for (SortGroupClause* key : items_of<SortGroupClause>(level->sortClause)) {
    Node* expression = fenced(get_sortgroupclause_expr, key, level->targetList);
    if (is_count(expression) && (key->sortop == bigint->lt_opr || key->sortop == bigint->gt_opr)) {
      keys.push_back({{std::nullopt, key->sortop == bigint->gt_opr, key->nulls_first}, {}});
    } else if (!is_fixed_by_request(expression) || has_node(expression, T_Aggref)) {
      const std::vector<SortTerm> terms = sort_terms(join, expression, key->sortop);
      if (terms.empty() || !cores.admits(terms[0].ordering)) break;
      keys.push_back({{std::nullopt, terms[0].descending, key->nulls_first}, terms});
    }
    ++served;
  }
  if (served < list_length(level->sortClause) && level->limitCount == nullptr) return 0;
  for (auto& [key, terms] : keys) {
    if (!terms.empty()) key.output = output_for(join, terms);
    core.order.push_back(key);
  }
  return served;
}

void take_any_order(LevelJoin& join, bool may_add_output, CoreQuery& core) {
  // The core's lists are in the order of a column that is joined, so one of those is best.
  if (join.arms.size() == 1) {
    const Arm& arm = join.arms[0];
    for (const Term& term : arm.tested_terms()) {
      const std::optional<SortTerm> sorted = as_integer_term(term);
      const bool is_output = std::ranges::count(arm.outputs, term) > 0;
      const bool may_be_output =
          may_add_output && (core.kind != AnswerKind::kCounts ||
                             arm.occurrences[term.occurrence.value()].counts_duplicates);
      const Determined determined(arm, {term.expression});
      const auto is_determined = [&](const Term& each) {
        return determined.includes_image(each.expression);
      };
      if (sorted && (is_output || may_be_output) &&
          std::ranges::all_of(arm.outputs, is_determined)) {
        core.order = {{output_for(join, {*sorted})}};
        return;
      }
    }
  }
  for (std::size_t output = 0; output < join.arms[0].outputs.size(); ++output) {
    std::vector<SortTerm> terms;
    for (const Arm& arm : join.arms) {
      if (const std::optional<SortTerm> sorted = as_integer_term(arm.outputs[output]))
        terms.push_back(*sorted);
    }
    if (terms.size() < join.arms.size()) continue;
    core.order = {{output_for(join, terms)}};
    return;
  }
}

std::vector<SortedColumn> sorted_columns(const Query* level, int keys, int scan_index) {
  std::vector<SortedColumn> columns;
  for (int i = 0; i < keys; ++i) {
    auto* key = list_nth_node(SortGroupClause, level->sortClause, i);
    const Var* var = CQAP_NODE_IF(Var, fenced(get_sortgroupclause_expr, key, level->targetList));
    if (var == nullptr || var->varno != scan_index) break;
    columns.push_back({var->varattno, *key});
  }
  return columns;
}

std::uint64_t page_rows_of(const Query* level) {
  constexpr std::int64_t kUsualPage = 50;  // for a LIMIT that is a parameter; few pages are longer
  const auto rows = [](Node* clause, std::int64_t otherwise) {
    return std::clamp<std::int64_t>(constant_count(clause).value_or(otherwise), 0, INT32_MAX);
  };
  return rows(level->limitCount, kUsualPage) + rows(level->limitOffset, 0);
}

void sort_by(Query* level, Node* position) {
  level->sortClause = list_of({as_node(by_equality(level, add_target(level, position, nullptr)))});
}

}  // namespace cqap::pg::query
