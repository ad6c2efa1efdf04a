#include "pg/plan/rewrite.h"

#include <algorithm>
#include <iterator>

#include "pg/plan/known_form.h"
#include "pg/plan/replacement.h"
#include "pg/plan/scan_node.h"
#include "pg/settings.h"
#include "pg/translate/normalize/outer_references.h"
#include "pg/translate/tree.h"

extern "C" {
#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
}

namespace cqap::pg {

using namespace query;

namespace {

// The rows and the cost that cqap_rows is declared with.
constexpr Rim::Estimate kUnknownEstimate{10, 0.025, 0.125};

// Whether a sub-select runs once, and as it would alone, whatever stands around it. The planner
// pushes no join or condition below a LIMIT or into a lone aggregate.
bool stands_apart(const Level& level) {
  const Query* query = level.query;
  return !has_outer_references(level.query) &&
         (level.exists != nullptr || query->limitCount != nullptr ||
          (query->hasAggs && query->groupClause == NIL));
}

class Rewriter {
 public:
  Rewriter(Query* statement, RewriteTrace* trace) : statement_(statement), trace_(trace) {}

  Rewrite run(const Candidates& candidates) {
    if (Query* whole = replacement_of({statement_}, candidates)) {
      whole->sortClause = NIL;  // nothing stands above the scan to disturb or to use its order
      whole->querySource = statement_->querySource;
      whole->queryId = statement_->queryId;
      whole->canSetTag = statement_->canSetTag;
      whole->hasRowSecurity = statement_->hasRowSecurity;
      whole->stmt_location = statement_->stmt_location;
      whole->stmt_len = statement_->stmt_len;
      result_.query = whole;
      result_.plain = is_evident_ ? nullptr : statement_;
    } else {
      replace_levels_in(statement_);
      if (result_.plain == nullptr) return {};
      result_.query = statement_;
      result_.key = hash_combine64(result_.key, form_of({result_.plain}, {}).shape_hash);
      if (is_evident_) result_.plain = nullptr;
    }
    return result_;
  }

 private:
  void replace_levels_in(Query* query) {
    fenced(check_stack_depth);
    for (const Level& level : levels_in(query)) {
      const Candidates candidates = candidates_for(level.query);
      if (candidates.empty()) continue;
      if (Query* replacement = replacement_of(level, candidates)) {
        if (result_.plain == nullptr) result_.plain = copy_of(statement_);
        put_in_place(level, replacement);
      } else {
        replace_levels_in(level.query);
      }
    }
  }

  // OFFSET 0 keeps the replacement a subquery. If it were pulled up into a query that locks or
  // writes rows, the scan node would have to take part in EvalPlanQual.
  static void put_in_place(const Level& level, Query* replacement) {
    replacement->limitOffset = as_node(fenced(makeConst, INT8OID, -1, InvalidOid, sizeof(int64),
                                              Int64GetDatum(0), false, FLOAT8PASSBYVAL));
    *level.query = *replacement;
    if (level.exists != nullptr) level.exists->subLinkType = EXPR_SUBLINK;
  }

  // Null if no index serves the level.
  Query* replacement_of(const Level& level, const Candidates& candidates) {
    if (level.query->commandType != CMD_SELECT) return nullptr;
    const Form form = form_of(level, filtered_columns(candidates));
    if (form.obstacle != nullptr) return refuse_all(candidates, form.obstacle);
    std::shared_ptr<KnownForm> known = known_form(form);
    if (known == nullptr && trace_ != nullptr) known = known_form(form);  // now for a second time
    if (known == nullptr) return nullptr;
    const MatchResult& found = known->result(candidates);
    if (trace_ != nullptr) std::ranges::copy(found.refusals, std::back_inserter(trace_->refusals));
    if (found.match == nullptr) return nullptr;

    const std::shared_ptr<Match> match = found.match;
    const Oid definition = match->catalog->definition().oid;
    const bool is_forced = settings.core_strategy() != Strategy::kAuto;
    const std::optional<Rim::Estimate> known_estimate = match->estimate();
    // A plan may outlive what keeps the index from answering now, unless it takes costs to choose.
    if (!known_estimate && !match->is_evident && !is_forced) {
      if (trace_ != nullptr) trace_->unavailable.push_back(definition);
      return nullptr;
    }
    const Rim::Estimate estimate = known_estimate.value_or(kUnknownEstimate);
    if (trace_ != nullptr) trace_->serving.push_back(definition);
    is_evident_ &=
        is_forced || (match->is_evident && (level.query == statement_ || stands_apart(level)));
    result_.is_parallel_unsafe |= known->is_parallel_unsafe();
    result_.key = hash_combine64(result_.key, std::uint64_t{definition} << 32 | form.hash);
    Query* replacement = copy_of(known->replacement());
    set_call(replacement, definition,
             {form_for_plan(*known), replacement->sortClause, estimate.rows, estimate.startup_cost,
              estimate.total_cost},
             form.arguments);
    return replacement;
  }

  Query* refuse_all(const Candidates& candidates, const char* reason) {
    if (trace_ == nullptr) return nullptr;
    for (const IndexOutline* outline : outlines_of(candidates))
      trace_->refusals.push_back({outline->definition, reason});
    return nullptr;
  }

  Query* statement_;
  RewriteTrace* trace_;
  Rewrite result_;
  bool is_evident_ = true;  // that each level which has been served is better so
};

}  // namespace

Rewrite rewrite_statement(Query* statement, RewriteTrace* trace) {
  const Candidates candidates = candidates_for(statement);
  return candidates.empty() ? Rewrite{} : Rewriter(statement, trace).run(candidates);
}

}  // namespace cqap::pg
