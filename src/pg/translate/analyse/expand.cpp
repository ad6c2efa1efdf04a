#include "pg/translate/analyse/expand.h"

#include <algorithm>
#include <set>

#include "pg/compat/query_tree.h"
#include "pg/translate/analyse/materialized_ctes.h"
#include "pg/translate/normalize/recursion.h"
#include "pg/translate/work_limit.h"

extern "C" {
#include <access/relation.h>
#include <catalog/pg_class.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_type.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <rewrite/rewriteHandler.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
}

namespace cqap::pg::query {
namespace {

void become_subquery(RangeTblEntry* entry, Query* subquery) {
  RangeTblEntry plain{};
  plain.type = T_RangeTblEntry;
  plain.rtekind = RTE_SUBQUERY;
  plain.subquery = subquery;
  plain.alias = entry->alias;
  plain.eref = entry->eref;
  plain.inFromCl = entry->inFromCl;
  *entry = plain;
}

void expand_views(Query* query, std::vector<Oid>& open, SizeLimit& limit);

// The view's own entry moves into its query, where nothing scans it but the executor still checks
// its privileges. The subquery can then be moved without regard to `owner`.
void replace_view(const Query* owner, RangeTblEntry* entry, std::vector<Oid>& open,
                  SizeLimit& limit) {
  if (std::ranges::count(open, entry->relid) > 0) {
    raise(ERRCODE_INVALID_OBJECT_DEFINITION,
          "infinite recursion detected in view " + in_quotes(fenced(get_rel_name, entry->relid)));
  }
  bool barrier = false;
  Query* query = call([&] {
    Relation view = relation_open(entry->relid, AccessShareLock);
    auto* copy = static_cast<Query*>(copyObjectImpl(get_view_query(view)));
    barrier = RelationIsSecurityView(view);
    relation_close(view, NoLock);
    AcquireRewriteLocks(copy, true, false);
    return copy;
  });
  charge_for_copy(query);
  limit.charge(size_of(query));
  fenced(check_stack_depth);
  open.push_back(entry->relid);
  expand_views(query, open, limit);
  open.pop_back();
  call([&] {
    compat::RangeTable own;
    compat::add_entry(own, owner, entry);
    linitial_node(RangeTblEntry, own.entries)->inFromCl = false;
    compat::add_entries(query, own);
  });
  // The view may have gained columns since the query that reads it was parsed.
  const std::vector<TargetEntry*> outputs = outputs_of(query);
  for (int i = list_length(entry->eref->colnames); i < std::ssize(outputs); ++i)
    append(entry->eref->colnames, fenced(makeString, outputs[i]->resname));
  become_subquery(entry, query);
  entry->security_barrier = barrier;
}

// Also normalizes the query and each view's. `open` holds the views whose expansion this is part
// of.
void expand_views(Query* query, std::vector<Oid>& open, SizeLimit& limit) {
  fenced(compat::normalize_query, query);
  for (const auto [node, depth] : nodes_of(query)) {
    const Query* owner = CQAP_NODE_IF(Query, node);
    if (owner == nullptr) continue;
    for (RangeTblEntry* entry : items_of<RangeTblEntry>(owner->rtable)) {
      // An entry that is not in FROM is what is left of a view that has been expanded.
      if (entry->rtekind == RTE_RELATION && entry->relkind == RELKIND_VIEW && entry->inFromCl)
        replace_view(owner, entry, open, limit);
    }
  }
}

void check_only_reads(Query* root) {
  for (const auto [node, depth] : nodes_of(root)) {
    const Query* query = CQAP_NODE_IF(Query, node);
    if (query == nullptr) continue;
    if (query->commandType != CMD_SELECT) {
      refuse("data-modifying statements in WITH", "The query must only read.");
    }
    if (query->rowMarks != NIL) {
      refuse("FOR UPDATE or FOR SHARE", "A request does not visit the tables' rows.",
             "Join the index's function to the table, and lock the rows there.");
    }
  }
}

void inline_cte(Query* owner, const CommonTableExpr* cte, SizeLimit& limit) {
  const std::size_t size = size_of(cte->ctequery);
  for (const auto& [entry, depth] : uses_of(cte, owner)) {
    limit.charge(size);
    become_subquery(entry, castNode(Query, pushed_down(cte->ctequery, depth)));
  }
}

// A recursive term can scan its working table only once. So a CTE that reads that table has to stay
// a CTE if it is itself read twice. So does one that does more than to join, since two runs of it
// would cost twice as much and need not give the same rows.
bool can_inline(const CommonTableExpr* cte, Query* owner) {
  const auto is_outer_working_table = [](Nested nested) {
    const auto* entry = CQAP_NODE_IF(RangeTblEntry, nested.node);
    return entry != nullptr && entry->rtekind == RTE_CTE && entry->self_reference &&
           static_cast<int>(entry->ctelevelsup) >= nested.depth;
  };
  const auto must_run_once = [&](Nested nested) {
    const Query* query = CQAP_NODE_IF(Query, nested.node);
    if (query == nullptr) return is_outer_working_table(nested);
    return query->hasAggs || query->hasWindowFuncs || query->hasDistinctOn ||
           query->limitCount != nullptr || query->limitOffset != nullptr;
  };
  if (cte->cterecursive) return false;
  const std::vector<Nested> nodes = nodes_of(cte->ctequery);
  if (std::ranges::none_of(nodes, must_run_once)) return true;
  // The parser's count of uses no longer holds, since inlining an inner CTE may have copied one.
  const std::size_t uses = uses_of(cte, owner).size();
  // Even an unused reference is what marks the queries around it as parts of a recursion.
  return uses == 1 || (uses == 0 && std::ranges::none_of(nodes, is_outer_working_table));
}

// Makes sure that no condition is merged with those of the CTE. A level that has a WITH gets no
// core, so a CTE that is read once moves to a subquery in that place.
void keep_apart(Query* owner, CommonTableExpr* cte, SizeLimit& limit) {
  const auto uses = uses_of(cte, owner);
  if (cte->cterecursive) {
    for (const auto& [entry, depth] : uses) {
      Query* select = read_through_subquery(entry, nullptr);
      select->limitOffset = call([] {
        return as_node(makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(0), false,
                                 FLOAT8PASSBYVAL));
      });
      select->limitOption = LIMIT_OPTION_COUNT;
    }
    return;
  }
  cte->ctematerialized = CTEMaterializeAlways;
  if (uses.size() != 1) return;
  const auto [entry, depth] = uses[0];
  owner->cteList = list_delete_ptr(owner->cteList, cte);
  limit.charge(size_of(cte->ctequery));
  cte->ctequery = pushed_down(cte->ctequery, depth + 1);
  cte->cterefcount = 1;
  read_through_subquery(entry, cte);
}

// Inner queries first, so that what is copied is already free of CTEs of its own.
void inline_ctes(Query* root, SizeLimit& limit) {
  const std::set<const CommonTableExpr*> guarding = guarding_ctes(root);
  const std::vector<Nested> nodes = nodes_of(root);
  for (auto nested = nodes.rbegin(); nested != nodes.rend(); ++nested) {
    Query* query = CQAP_NODE_IF(Query, nested->node);
    if (query == nullptr) continue;
    for (CommonTableExpr* cte : items_of<CommonTableExpr>(query->cteList)) {
      if (guarding.contains(cte)) {
        keep_apart(query, cte, limit);
      } else if (can_inline(cte, query)) {
        query->cteList = list_delete_ptr(query->cteList, cte);
        inline_cte(query, cte, limit);
      }
    }
    // Inlining may have copied the uses of those that stay, and the planner trusts this count.
    for (CommonTableExpr* cte : items_of<CommonTableExpr>(query->cteList)) {
      cte->cterefcount = static_cast<int>(uses_of(cte, query).size());
    }
  }
}

void check_not_volatile(Query* query) {
  for (const Oid function : functions_in(query)) {
    if (fenced(func_volatile, function) != PROVOLATILE_VOLATILE) continue;
    refuse("volatile functions",
           "Function " + in_quotes(fenced(get_func_name, function)) + " is volatile.",
           "Declare it IMMUTABLE or STABLE if it is, or call it on the index's result.");
  }
}

}  // namespace

ExpandedQuery expand(const Query* original) {
  const WorkLimit work_limit(size_of(const_cast<Query*>(original)));
  ExpandedQuery expanded;
  expanded.query = copy_of(original);
  check_only_reads(expanded.query);
  fenced(AcquireRewriteLocks, expanded.query, true, false);
  std::vector<Oid> open;
  SizeLimit limit;
  expand_views(expanded.query, open, limit);
  check_only_reads(expanded.query);
  // A view in a CTE that nothing uses still counts as read, since the query depends on it.
  for (const auto [node, depth] : nodes_of(expanded.query)) {
    const Query* owner = CQAP_NODE_IF(Query, node);
    if (owner == nullptr) continue;
    for (RangeTblEntry* entry : items_of<RangeTblEntry>(owner->rtable)) {
      if (!compat::needs_privilege(entry)) continue;
      call([&] { compat::add_entry(expanded.range_table, owner, entry); });
      intern(expanded.relations, entry->relid);
    }
  }
  inline_ctes(expanded.query, limit);
  check_not_volatile(expanded.query);
  return expanded;
}

void expand_view(const Query* owner, RangeTblEntry* entry, SizeLimit& limit) {
  std::vector<Oid> open;
  replace_view(owner, entry, open, limit);
}

}  // namespace cqap::pg::query
