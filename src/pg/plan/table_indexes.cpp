#include "pg/plan/table_indexes.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <string_view>
#include <unordered_map>

#include "pg/catalog/definition.h"
#include "pg/catalog/watch.h"
#include "pg/memory_context.h"
#include "pg/translate/tree.h"
#include "pg/write/triggers.h"

extern "C" {
#include <access/relation.h>
#include <access/transam.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_rewrite.h>
#include <rewrite/rewriteSupport.h>
#include <storage/lmgr.h>
#include <utils/builtins.h>
#include <utils/inval.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/syscache.h>
}

namespace cqap::pg {

using namespace query;

namespace {

struct KnownTable {
  bool is_valid = false;
  std::vector<Oid> definitions;
  std::shared_ptr<const TableIndexes> indexes;
  std::unique_ptr<CatalogWatch> partition;  // of the one whose triggers were read, if any
};

// Each table that a statement has read. It is emptied when it reaches a size that only a stream of
// temporary tables is likely to give it.
constexpr std::size_t kMostKnownTables = 1 << 16;
std::unordered_map<Oid, KnownTable>* known_tables = nullptr;
std::uint64_t invalidations = 0;

void forget_table(Datum /*argument*/, Oid table) {
  ++invalidations;
  if (table == InvalidOid) {
    for (auto& [oid, known] : *known_tables) known.is_valid = false;
  } else if (const auto found = known_tables->find(table); found != known_tables->end()) {
    found->second.is_valid = false;
  }
}

// Building or dropping an index changes the triggers of its sources, which invalidates them.
std::vector<Oid> definitions_in_triggers(Oid table) {
  const List* arguments = call([&] {
    List* found = NIL;
    ::Relation relation = try_relation_open(table, NoLock);
    if (relation == nullptr) return found;
    const TriggerDesc* triggers = relation->trigdesc;
    for (int i = 0; triggers != nullptr && i < triggers->numtriggers; ++i) {
      const Trigger& trigger = triggers->triggers[i];
      if (trigger.tgisinternal && trigger.tgnargs == 1 &&
          std::string_view(trigger.tgname).starts_with("cqap_capture"))
        found = lappend(found, pstrdup(trigger.tgargs[0]));
    }
    relation_close(relation, NoLock);
    return found;
  });
  std::vector<Oid> definitions;
  for (const char* argument : items_of<char>(arguments))
    intern(definitions, TriggerArgument::parse(argument).definition);
  std::ranges::sort(definitions);
  return definitions;
}

// A partitioned table has its triggers on its partitions. Returns the oldest that can be locked.
Oid some_partition(Oid table) {
  return call([&] {
    const List* tables = find_all_inheritors(table, NoLock, nullptr);
    for (int i = 0; i < list_length(tables); ++i) {
      const Oid partition = list_nth_oid(tables, i);
      if (get_rel_relkind(partition) == RELKIND_RELATION &&
          ConditionalLockRelationOid(partition, AccessShareLock))
        return partition;
    }
    return InvalidOid;
  });
}

// Reads pg_rewrite, since opening the view would need a lock. Null if the view has been dropped.
Query* query_of_view(Oid view) {
  return call([&]() -> Query* {
    HeapTuple rule =
        SearchSysCache2(RULERELNAME, ObjectIdGetDatum(view), CStringGetDatum(ViewSelectRuleName));
    if (rule == nullptr) return nullptr;
    bool null = false;
    const Datum action = SysCacheGetAttr(RULERELNAME, rule, Anum_pg_rewrite_ev_action, &null);
    auto* queries = static_cast<List*>(stringToNode(TextDatumGetCString(action)));
    ReleaseSysCache(rule);
    return linitial_node(Query, queries);
  });
}

// Makes subqueries of the views in `query`, far enough for an outline, and notes its relations.
// `open` holds the views that this query is part of.
void look_into_views(Query* query, std::vector<Oid>& open, std::vector<Oid>& relations) {
  for (const auto [node, depth] : nodes_of(query)) {
    auto* entry = CQAP_NODE_IF(RangeTblEntry, node);
    if (entry == nullptr || entry->rtekind != RTE_RELATION) continue;
    intern(relations, entry->relid);
    if (entry->relkind != RELKIND_VIEW || std::ranges::count(open, entry->relid) > 0) continue;
    entry->subquery = query_of_view(entry->relid);
    if (entry->subquery == nullptr) continue;
    open.push_back(entry->relid);
    look_into_views(entry->subquery, open, relations);
    open.pop_back();
    entry->rtekind = RTE_SUBQUERY;
  }
}

std::shared_ptr<const TableIndexes> read_indexes(Oid table, const std::vector<Oid>& definitions) {
  auto result = std::make_shared<TableIndexes>();
  ScratchContext scratch;
  for (const Oid oid : definitions) {
    scratch.reset();
    const std::optional<IndexDefinition> definition = find_definition(oid);
    if (!definition) continue;
    Query* query = definition->analysed.query;
    IndexOutline outline{oid, {}};
    std::vector<Oid> open;
    look_into_views(query, open, outline.relations);
    // The index may be on a partition or on the parent of this table.
    if (std::ranges::count(outline.relations, table) == 0) continue;
    result->indexes.push_back(std::move(outline));
    result->has_one_table_index |= list_length(tables_in(query)) == 1;
    for (const TableColumn& column : columns_compared_with_constants(query)) {
      if (column.table == table) intern(result->filtered, column);
    }
  }
  return result->indexes.empty() ? nullptr : result;
}

std::shared_ptr<const TableIndexes> learn_table(Oid table) {
  const std::uint64_t invalidations_before = invalidations;
  KnownTable fresh;
  if (fenced(get_rel_relkind, table) != RELKIND_PARTITIONED_TABLE) {
    fresh.definitions = definitions_in_triggers(table);
  } else if (const Oid partition = some_partition(table)) {
    fresh.partition = std::make_unique<CatalogWatch>(CatalogWatch::Scope::kRelations);
    fresh.partition->narrow({partition});
    fresh.definitions = definitions_in_triggers(partition);
  }
  if (known_tables->size() >= kMostKnownTables) known_tables->clear();
  KnownTable& known = (*known_tables)[table];
  fresh.indexes = fresh.definitions == known.definitions ? known.indexes
                                                         : read_indexes(table, fresh.definitions);
  fresh.is_valid = invalidations == invalidations_before;
  known = std::move(fresh);
  return known.indexes;
}

}  // namespace

std::shared_ptr<const TableIndexes> indexes_on(Oid table) {
  if (table < FirstNormalObjectId) return nullptr;
  if (known_tables == nullptr) {
    known_tables = new std::unordered_map<Oid, KnownTable>;
    call([] { CacheRegisterRelcacheCallback(forget_table, 0); });
  }
  const auto found = known_tables->find(table);
  if (found == known_tables->end()) return learn_table(table);
  const KnownTable& known = found->second;
  const bool is_valid = known.is_valid && (known.partition == nullptr || !known.partition->fired());
  return is_valid ? known.indexes : learn_table(table);
}

Candidates candidates_for(Query* query) {
  const List* tables = tables_in(query);
  Candidates candidates;
  for (int i = 0; i < list_length(tables); ++i) {
    const std::shared_ptr<const TableIndexes> found = indexes_on(list_nth_oid(tables, i));
    if (found != nullptr && (list_length(tables) > 1 || found->has_one_table_index))
      intern(candidates, found);
  }
  return candidates;
}

std::vector<TableColumn> filtered_columns(const Candidates& candidates) {
  std::vector<TableColumn> columns;
  for (const auto& table : candidates)
    std::ranges::copy(table->filtered, std::back_inserter(columns));
  return columns;
}

std::vector<const IndexOutline*> outlines_of(const Candidates& candidates) {
  std::vector<const IndexOutline*> outlines;
  for (const auto& table : candidates) {
    for (const IndexOutline& index : table->indexes) outlines.push_back(&index);
  }
  std::ranges::sort(outlines, {}, &IndexOutline::definition);
  const auto repeated = std::ranges::unique(outlines, {}, &IndexOutline::definition);
  outlines.erase(repeated.begin(), repeated.end());
  return outlines;
}

}  // namespace cqap::pg
