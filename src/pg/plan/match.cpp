#include "pg/plan/match.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "pg/storage/index_lock.h"
#include "pg/translate/analyse/expand.h"
#include "pg/translate/context.h"
#include "pg/translate/layout/layout.h"

extern "C" {
#include <utils/memutils.h>
}

namespace cqap::pg {

using namespace query;

namespace {

std::vector<Oid> sorted_tables_in(const Query* query) {
  const List* tables = tables_in(const_cast<Query*>(query));
  std::vector<Oid> sorted(list_length(tables));
  for (int i = 0; i < list_length(tables); ++i) sorted[i] = list_nth_oid(tables, i);
  std::ranges::sort(sorted);
  return sorted;
}

// Whether a scan stands in the level's own FROM, or in the one subquery that has all its tables.
bool has_own_scan(Query* level) {
  const auto is_scan = [](const RangeTblEntry* entry) { return scan_fields_of(entry) != NIL; };
  if (std::ranges::any_of(items_of<RangeTblEntry>(level->rtable), is_scan)) return true;
  const std::vector<Level> inner = levels_in(level);
  return inner.size() == 1 &&
         list_length(tables_in(level)) == list_length(tables_in(inner[0].query)) &&
         has_own_scan(inner[0].query);
}

// Whether the index would only look up single values in one table. If the rows must then be fetched
// by their keys, a B-tree that leads straight to them is quicker.
bool is_lookup(const Matching& matching) {
  return matching.tables == 1 && matching.scans.size() == 1 &&
         matching.scans.front().takes_only_values();
}

// What one index could do for a form.
struct Offer {
  std::shared_ptr<OpenIndex> index;
  std::shared_ptr<IndexCatalog> catalog;
  Matching matching;
  bool is_evident = false;

  // More is better. A core that is ordered as the statement is ends a page early.
  auto merit() const {
    const std::vector<CoreQuery>& cores = catalog->translation()->cores();
    const auto is_as_built = [&](const CoreScan& scan) {
      const CoreQuery& core = cores[scan.core];
      return scan.counted_atoms.empty() && !scan.order &&
             scan.only_first_row == (core.kind == AnswerKind::kExists);
    };
    return std::tuple(is_evident, matching.is_complete, matching.tables,
                      std::ranges::count_if(matching.scans, is_as_built));
  }
};

// An attempt that fails may have taken much memory, and there is one for each index.
Matching match_or_free(const Query* statement, const Translation& translation) {
  MemoryContext context = new_child_context();
  Matching matching = [&] {
    const ContextSwitch for_attempt(context);
    return match_statement(copy_of(statement), translation.cores());
  }();
  if (matching.scans.empty()) {
    matching.rim = nullptr;
    fenced(MemoryContextDelete, context);
  }
  return matching;
}

// The offer has no scans, and a reason, if the index does not serve.
Offer offer_of(Oid definition, const Query* statement) {
  Offer offer{open_index(definition), nullptr, {}};
  offer.catalog = offer.index->catalog_unless_dropped();
  const Translation* translation =
      offer.catalog != nullptr ? offer.catalog->translation() : nullptr;
  if (translation == nullptr || translation->cores().empty()) {
    offer.matching.reason = "the index has no join that it could answer";
    return offer;
  }
  Matching& matching = offer.matching = match_or_free(statement, *translation);
  if (matching.scans.empty()) return offer;
  offer.is_evident = matching.is_complete &&
                     (tables_in(matching.rim) == NIL ||
                      (!is_lookup(matching) &&
                       sorted_tables_in(statement) == sorted_tables_in(translation->statement())));
  // The sub-selects will be tried by themselves, which leaves the rest to the statement's own plan.
  if (!offer.is_evident && !has_own_scan(matching.rim)) {
    matching.scans.clear();
    matching.reason = "it could serve only a sub-select, which cannot stand alone";
  }
  for (CoreScan& scan : matching.scans)
    bind_scan(scan, translation->cores(), translation->layout());
  return offer;
}

}  // namespace

Match::Match(std::shared_ptr<OpenIndex> serving, std::shared_ptr<IndexCatalog> its_catalog,
             const Matching& matching, const std::vector<Oid>& parameter_types, bool evident)
    : index(std::move(serving)), catalog(std::move(its_catalog)), is_evident(evident) {
  const ContextSwitch lasting(context_.get());
  std::vector<CoreScan> scans = matching.scans;
  for (CoreScan& scan : scans) {
    for (Operand& operand : scan.operands) operand.expression = copy_of(operand.expression);
  }
  rim_.emplace(copy_of(matching.rim), std::move(scans), parameter_types, true);
}

const std::optional<Rim::Estimate>& Match::estimate() {
  if (estimate_ || !try_lock_relations(catalog->translation()->relations())) return estimate_;
  const Route route = index->route_for_statement();
  if (route.generation != nullptr && fits(route))
    estimate_ = rim_->estimate(route.generation->index());
  return estimate_;
}

bool Match::fits(const Route& route) const {
  return route.catalog != nullptr && route.catalog->triggers().stamp == catalog->triggers().stamp;
}

bool try_lock_relations(const std::vector<Oid>& relations) {
  return std::ranges::all_of(
      relations, [](Oid relation) { return try_lock_table(relation, AccessShareLock); });
}

MatchResult find_match(const Query* form, const std::vector<Oid>& parameter_types,
                       const Candidates& candidates) {
  MatchResult result;
  const Query* statement = nullptr;
  const std::optional<Error> too_large = refusal_of([&] { statement = expand(form).query; });
  std::vector<Offer> offers;
  for (const IndexOutline* outline : outlines_of(candidates)) {
    if (too_large) {
      result.refusals.push_back({outline->definition, too_large->what()});
    } else if (!try_lock_relations(outline->relations)) {
      result.refusals.push_back({outline->definition, "a table of the index's query is locked"});
      result.may_be_kept = false;
    } else if (Offer offer = offer_of(outline->definition, statement);
               offer.matching.scans.empty()) {
      result.refusals.push_back({outline->definition, offer.matching.reason});
    } else {
      offers.push_back(std::move(offer));
    }
  }
  const auto best = std::ranges::max_element(offers, {}, &Offer::merit);
  for (const Offer& offer : offers) {
    if (&offer == &*best) {
      result.match = std::make_shared<Match>(offer.index, offer.catalog, offer.matching,
                                             parameter_types, offer.is_evident);
    } else {
      result.refusals.push_back(
          {offer.catalog->definition().oid, "another index serves the statement"});
    }
  }
  return result;
}

}  // namespace cqap::pg
