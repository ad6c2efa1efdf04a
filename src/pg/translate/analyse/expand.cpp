#include "pg/translate/analyse/expand.h"

#include <algorithm>

extern "C" {
#include <access/relation.h>
#include <catalog/pg_class.h>
#include <catalog/pg_proc.h>
#include <rewrite/prs2lock.h>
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

// As the rewriter does it: the view's own privileges move to the OLD entry of its query.
Query* expand_view(RangeTblEntry* entry) {
  bool barrier = false;
  Query* query = call([&] {
    Relation view = relation_open(entry->relid, AccessShareLock);
    auto* copy = static_cast<Query*>(copyObjectImpl(get_view_query(view)));
    barrier = RelationIsSecurityView(view);
    relation_close(view, NoLock);
    AcquireRewriteLocks(copy, true, false);
    return copy;
  });
  RangeTblEntry* old = entry_of(query, PRS2_OLD_VARNO);
  old->requiredPerms = entry->requiredPerms;
  old->checkAsUser = entry->checkAsUser;
  old->selectedCols = entry->selectedCols;
  become_subquery(entry, query);
  entry->security_barrier = barrier;
  return query;
}

// `open` holds the views whose expansion this is part of.
void expand_views(Query* query, std::vector<Oid> open) {
  for (const auto [node, depth] : nodes_of(query)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry == nullptr || entry->rtekind != RTE_RELATION || entry->relkind != RELKIND_VIEW ||
        entry->requiredPerms == 0 || (!open.empty() && entry == entry_of(query, PRS2_OLD_VARNO))) {
      continue;
    }
    if (std::ranges::count(open, entry->relid) > 0) {
      raise(ERRCODE_INVALID_OBJECT_DEFINITION,
            "infinite recursion detected in view " + in_quotes(fenced(get_rel_name, entry->relid)));
    }
    open.push_back(entry->relid);
    expand_views(expand_view(entry), open);
    open.pop_back();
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

void inline_cte(Query* owner, const CommonTableExpr* cte) {
  for (const auto [node, depth] : nodes_of(owner)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry != nullptr && entry->rtekind == RTE_CTE &&
        static_cast<int>(entry->ctelevelsup) == depth - 1 &&
        strcmp(entry->ctename, cte->ctename) == 0) {
      become_subquery(entry, castNode(Query, pushed_down(cte->ctequery, depth - 1)));
    }
  }
}

// Inner queries first, so that what is copied is already free of CTEs of its own.
void inline_ctes(Query* root) {
  const std::vector<Nested> nodes = nodes_of(root);
  for (auto nested = nodes.rbegin(); nested != nodes.rend(); ++nested) {
    Query* query = CQAP_NODE_IF(Query, nested->node);
    if (query == nullptr) continue;
    for (CommonTableExpr* cte : items_of<CommonTableExpr>(query->cteList)) {
      if (cte->cterecursive) continue;
      query->cteList = list_delete_ptr(query->cteList, cte);
      inline_cte(query, cte);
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
  ExpandedQuery expanded;
  expanded.query = copy_of(original);
  check_only_reads(expanded.query);
  fenced(AcquireRewriteLocks, expanded.query, true, false);
  expand_views(expanded.query, {});
  check_only_reads(expanded.query);
  // A view in a CTE that nothing uses still counts as read, since the query depends on it.
  for (const auto [node, depth] : nodes_of(expanded.query)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry == nullptr) continue;
    expanded.has_security_barrier |= entry->security_barrier;
    if (entry->rtekind != RTE_RELATION || entry->requiredPerms == 0) continue;
    append(expanded.range_table, copy_of(entry));
    if (std::ranges::count(expanded.relations, entry->relid) == 0) {
      expanded.relations.push_back(entry->relid);
    }
  }
  inline_ctes(expanded.query);
  check_not_volatile(expanded.query);
  return expanded;
}

}  // namespace cqap::pg::query
