#include "pg/translate/divide/order.h"

#include "pg/translate/distinct/distinct_keys.h"
#include "pg/translate/divide/comparisons.h"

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

bool take_order(const Query* level, LevelJoin& join, const std::function<bool(Node*)>& is_count,
                Cores& cores, CoreQuery& core) {
  const TypeCacheEntry* bigint =
      fenced(lookup_type_cache, INT8OID, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
  std::vector<std::pair<SortKey, std::vector<SortTerm>>> keys;
  for (SortGroupClause* key : items_of<SortGroupClause>(level->sortClause)) {
    Node* expression = fenced(get_sortgroupclause_expr, key, level->targetList);
    if (is_count(expression) && (key->sortop == bigint->lt_opr || key->sortop == bigint->gt_opr)) {
      keys.push_back({{std::nullopt, key->sortop == bigint->gt_opr, key->nulls_first}, {}});
    } else if (!is_fixed_by_request(expression) || has_node(expression, T_Aggref)) {
      const std::vector<SortTerm> terms = sort_terms(join, expression, key->sortop);
      if (terms.empty() || !cores.admits(terms[0].ordering)) return false;
      keys.push_back({{std::nullopt, terms[0].descending, key->nulls_first}, terms});
    }
  }
  for (auto& [key, terms] : keys) {
    if (!terms.empty()) key.output = output_for(join, terms);
    core.order.push_back(key);
  }
  return true;
}

void sort_by(Query* level, Node* position) {
  level->sortClause = list_of({as_node(by_equality(level, add_target(level, position, nullptr)))});
}

}  // namespace cqap::pg::query
