#include "pg/plan/match.h"

#include <algorithm>

#include "pg/storage/index_lock.h"
#include "pg/translate/tree.h"

extern "C" {
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
}

namespace cqap::pg {

using namespace query;

bool try_lock_relations(const std::vector<Oid>& relations) {
  return std::ranges::all_of(
      relations, [](Oid relation) { return try_lock_table(relation, AccessShareLock); });
}

MatchResult find_match(Query* form, const std::vector<Oid>& /*parameter_types*/,
                       const Candidates& candidates) {
  MatchResult result;
  for (const IndexOutline* outline : outlines_of(candidates)) {
    const auto refuse = [&](const char* reason) {
      result.refusals.push_back({outline->definition, reason});
    };
    if (result.match != nullptr) {
      refuse("another index serves the statement");
      continue;
    }
    if (!try_lock_relations(outline->relations)) {
      refuse("a table of the index's query is locked");
      result.may_be_kept = false;
      continue;
    }
    Match match;
    match.index = open_index(outline->definition);
    match.catalog = match.index->catalog_unless_dropped();
    if (match.catalog == nullptr || match.catalog->translation() == nullptr) {
      refuse("the query is no longer one that cqap supports");
      continue;
    }
    const AnalysedQuery& own = match.catalog->definition().analysed;
    const Form own_form = form_of({own.query}, filtered_columns(candidates));
    match.parameter_of.assign(own.parameter_types.size(), -1);
    int position = 0;
    for (Node* argument : items_of(own_form.arguments)) {
      if (const auto* parameter = CQAP_NODE_IF(Param, argument))
        match.parameter_of[parameter->paramid - 1] = position++;
    }
    if (!same(own_form.query, form) || position != list_length(own_form.arguments)) {
      refuse("the statement is not the index's query");
    } else if (match.catalog->translation()->removes_duplicates()) {
      refuse("the statement could return a row twice");
    } else {
      match.is_evident = true;
      match.rows = 10;
      match.startup_cost = random_page_cost / 4;
      match.total_cost = match.startup_cost + match.rows * cpu_tuple_cost;
      result.match = std::make_shared<const Match>(std::move(match));
    }
  }
  return result;
}

}  // namespace cqap::pg
